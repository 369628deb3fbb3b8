//! What a layer needs besides its rows: where they lie, which coarser marks they come out of, and what its portals show.

mod columns;
mod lookout;
mod origins;
mod spread;

pub use self::columns::settle;
pub use self::lookout::{Portals, check_portals};
pub use self::spread::{LayerMemos, marks};
