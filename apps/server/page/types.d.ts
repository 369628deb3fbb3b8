// What the server sends.

type Pen = 'ink' | 'line' | 'arrow' | 'box' | 'oval' | 'text';
type Drawing = { kind: Pen; view: string; points: [number, number][]; text?: string };
type Stop = { link: string; caption: string };
type Trail = { id: number; author: string; time: number; name: string; stops: Stop[] };

type Remark = Stop & {
  id: number;
  parent: number | null;
  author: string;
  time: number;
  edited: number | null;
  deleted: boolean;
  text: string;
  drawings: Drawing[];
  note: boolean;
  trail: number | null;
};

type Talk = { revision: number; comments: Remark[]; trails: Trail[] };

/** The discussion as it is seen from one state. */
type Reading = {
  revision: number;
  summary: string;
  selects: boolean;
  exact: number[];
  here: number[];
  related: [thread: number, share: number][];
};

/** A picture holds only those that have changed. */
type Facts = {
  head: string;
  count: number;
  dark: boolean;
  cursor: string;
  typing: boolean;
  wheel: boolean;
  seen: number;
  link: string;
  pen: Pen | null;
  focus: number | null;
  sketch: Drawing[];
};

type MenuItem = { label: string; events?: object[]; rows?: boolean; items?: MenuItem[] };
type Menu = { at: [number, number]; label: string; items: MenuItem[]; view?: string; sql?: string };
type Fault = { error: string; help?: string | null; status?: number };

type Messages = {
  picture: Partial<Facts> & { layers?: [position: number, svg: string][] };
  reading: Reading;
  following: { name: string; author: string; label: string; rows: number }[];
  fault: string;
  menu: Menu;
  file: string;
  /** These come from the line itself. */
  bytes: Blob;
  open: null;
};
