//! Where a person has gone in a view of a canvas: its camera, the portals passed through, and those adjusted.

use std::sync::Arc;

use super::{Camera, Xy};
use crate::spec::Spec;
use crate::spec::canvas::{Child, Placing, Portal, PortalKind, Shape, ShapeKind};
use crate::{Error, Key, Result, Value, suggest};

/// The most portals that can be passed through, one after another.
pub const DEEPEST: usize = 256;
/// Past this many, the portal that was adjusted longest ago goes back to how it began.
const MOST_ADJUSTED: usize = 256;

/// One portal: a shape of a layer and, if the shape is repeated, a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Door {
    pub layer: Arc<str>,
    /// With none, the layer's first portal.
    pub shape: Option<usize>,
    pub key: Option<Arc<Key>>,
}

/// A camera, of which whatever is left out is as at home.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Aim {
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub elevation: Option<f64>,
}

/// A move. Its `portal` is a path of doors from the canvas that is in view.
#[derive(Clone, Debug, PartialEq)]
pub enum Way {
    /// Aims the view's own camera, or a portal's, starting from a bookmark or from home if one is named.
    Camera {
        portal: Vec<Door>,
        to: Option<String>,
        aim: Aim,
    },
    /// Puts a moveable portal at another `at`.
    Move {
        portal: Vec<Door>,
        at: Xy,
    },
    Enter {
        portal: Vec<Door>,
        aim: Aim,
    },
    Back,
    Forward,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Adjusted {
    /// From the view's first canvas.
    pub path: Vec<Door>,
    pub aim: Aim,
    pub at: Option<Xy>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tour {
    start: Aim,
    /// Each portal that was passed through, with the camera beyond it. Those past `depth` lie forward.
    legs: Vec<(Door, Aim)>,
    depth: usize,
    adjusted: Vec<Adjusted>,
}

impl Door {
    /// Whether it is the other, by whose key's columns it may go only in part.
    pub fn names(&self, other: &Self) -> bool {
        let is_same = |one: &Value, other: &Value| {
            one == other || one.is_f64() != other.is_f64() && one.is_number() && one.as_f64() == other.as_f64()
        };
        let has = |(name, value): (&String, &Value)| {
            let mut columns = other.key.iter().flat_map(|key| key.iter());
            columns.any(|(own, other)| own.eq_ignore_ascii_case(name) && is_same(value, other))
        };
        (&self.layer, self.shape) == (&other.layer, other.shape) && self.key.iter().flat_map(|key| key.iter()).all(has)
    }

    /// Its shape, with that shape's position in its layer.
    pub fn find<'a>(&self, spec: &'a Spec) -> Result<(usize, &'a Shape, &'a Portal)> {
        let shapes = spec.layer(&self.layer)?.1.shapes.iter().enumerate();
        let mut portals = shapes.filter_map(|(at, shape)| Some((at, shape, shape.portal.as_ref()?)));
        portals.find(|(at, ..)| self.shape.is_none_or(|own| own == *at)).ok_or_else(|| match self.shape {
            Some(at) => {
                Error::new(format!("shape {at} of layer `{}` is not a portal", self.layer)).help("shapes count from 0")
            }
            None => Error::new(format!("layer `{}` has no {}", self.layer, ShapeKind::Portal)),
        })
    }
}

impl Aim {
    fn or(self, other: Self) -> Self {
        Self { x: self.x.or(other.x), y: self.y.or(other.y), elevation: self.elevation.or(other.elevation) }
    }

    pub fn is_whole(self) -> bool {
        self.x.and(self.y).and(self.elevation).is_some()
    }

    pub fn from_home(self, home: Camera) -> Camera {
        let at = [self.x.unwrap_or(home.at[0]), self.y.unwrap_or(home.at[1])];
        Camera { at, elevation: self.elevation.unwrap_or(home.elevation) }
    }
}

impl From<Camera> for Aim {
    fn from(Camera { at: [x, y], elevation }: Camera) -> Self {
        Self { x: Some(x), y: Some(y), elevation: Some(elevation) }
    }
}

impl Way {
    pub fn portal(&self) -> &[Door] {
        match self {
            Self::Camera { portal, .. } | Self::Move { portal, .. } | Self::Enter { portal, .. } => portal,
            Self::Back | Self::Forward => &[],
        }
    }

    /// Whether this, coming straight after `earlier`, undoes all that `earlier` does.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Camera { aim, .. }, Self::Camera { .. }) if !aim.is_whole() => false,
            (Self::Camera { .. }, Self::Camera { .. }) | (Self::Move { .. }, Self::Move { .. }) => {
                self.portal() == earlier.portal()
            }
            _ => false,
        }
    }
}

/// Gives each door its shape, and returns the last portal.
fn follow<'a>(spec: &'a Spec, start: &str, path: &mut [Door]) -> Result<Option<&'a Portal>> {
    let mut last: Option<&Portal> = None;
    for door in path {
        let canvas = match last.map(|portal| &portal.child) {
            None => spec.canvas(start)?,
            Some(Child::Canvas(name)) => spec.canvas(name)?,
            Some(Child::Chart(name)) => return Err(Error::new(format!("the chart `{}` has no portals", **name))),
        };
        let layers = || canvas.layers.iter().map(|own| own.layer.as_str());
        if !layers().any(|layer| layer == &*door.layer) {
            return Err(suggest::unknown("layer", &door.layer, layers()).context(format!("canvas `{}`", *canvas.name)));
        }
        let (at, shape, portal) = door.find(spec)?;
        match (shape.placing, &door.key) {
            (Placing::Rows, None) => {
                let error = Error::new(format!("layer `{}` has a portal for each row", door.layer));
                return Err(error.help(r#"say which, by adding "key": {"COLUMN": VALUE}"#));
            }
            (Placing::Canvas | Placing::Screen, Some(_)) => {
                return Err(
                    Error::new(format!("layer `{}` has this portal once", door.layer)).help("leave out its key")
                );
            }
            _ => (door.shape, last) = (Some(at), Some(portal)),
        }
    }
    Ok(last)
}

impl Tour {
    /// The portals that have been passed through.
    pub fn doors(&self) -> Vec<Door> {
        self.legs[..self.depth].iter().map(|(door, _)| door.clone()).collect()
    }

    pub fn can_go_forward(&self) -> bool {
        self.depth < self.legs.len()
    }

    /// The camera over what is in view.
    pub fn aim(&self) -> Aim {
        self.legs[..self.depth].last().map_or(self.start, |(_, aim)| *aim)
    }

    fn position_of(&self, path: &[Door]) -> Option<usize> {
        let is_it = |own: &Adjusted| {
            own.path.len() == path.len()
                && own.path.iter().zip(path).all(|(own, door)| own.names(door) || door.names(own))
        };
        self.adjusted.iter().position(is_it)
    }

    /// What has been done to the portal at the end of a path from the first canvas.
    pub fn adjusted(&self, path: &[Door]) -> Option<&Adjusted> {
        self.adjusted.get(self.position_of(path)?)
    }

    fn adjust(&mut self, path: Vec<Door>, change: impl FnOnce(&mut Adjusted)) {
        let old = self.position_of(&path).map(|at| self.adjusted.remove(at));
        let mut adjusted = old.unwrap_or(Adjusted { path, aim: Aim::default(), at: None });
        change(&mut adjusted);
        self.adjusted.extend((adjusted.aim != Aim::default() || adjusted.at.is_some()).then_some(adjusted));
        self.adjusted.drain(..self.adjusted.len().saturating_sub(MOST_ADJUSTED));
    }

    /// Makes a move in a view whose first canvas is `start`. One that is refused changes nothing.
    pub fn go(&mut self, spec: &Spec, start: &str, way: &Way) -> Result<()> {
        let mut path = [&self.doors(), way.portal()].concat();
        if path.len() > DEEPEST {
            return Err(Error::new(format!("portals can be followed at most {DEEPEST} deep")).help("go back first"));
        }
        let last = follow(spec, start, &mut path)?;
        match way {
            Way::Camera { portal, to, aim } => {
                let canvas = match last.map(|portal| &portal.child) {
                    None => spec.canvas(start)?,
                    Some(Child::Canvas(name)) => spec.canvas(name)?,
                    Some(Child::Chart(name)) => {
                        return Err(Error::new(format!("the chart `{}` has no camera", **name)));
                    }
                };
                if to.as_deref().is_some_and(|to| to != "home")
                    && !portal.is_empty()
                    && last.is_some_and(Portal::follows)
                {
                    return Err(Error::new("this portal follows its parent, and cannot fly to a bookmark"));
                }
                let from = to.as_deref().map(|name| canvas.bookmark(name)).transpose()?;
                let aimed = |old: &mut Aim| *old = aim.or(from.unwrap_or(*old));
                match self.legs[..self.depth].last_mut() {
                    _ if !portal.is_empty() => self.adjust(path, |own| aimed(&mut own.aim)),
                    Some((_, own)) => aimed(own),
                    None => aimed(&mut self.start),
                }
            }
            Way::Move { at, .. } if last.is_some_and(|portal| portal.kind == PortalKind::Moveable) => {
                self.adjust(path, |own| own.at = Some(*at))
            }
            Way::Move { .. } => {
                return Err(Error::new("this portal does not move").help("give its shape portal = \"moveable\""));
            }
            Way::Enter { aim, .. } => {
                let shown = match last.filter(|portal| portal.follows()) {
                    Some(portal) => {
                        Aim { elevation: self.aim().elevation.map(|own| own / portal.magnify), ..self.aim() }
                    }
                    None => self.adjusted(&path).map_or_else(Aim::default, |own| own.aim),
                };
                self.legs.truncate(self.depth);
                self.legs.extend(path.drain(self.depth..).map(|door| (door, Aim::default())));
                self.legs.last_mut().into_iter().for_each(|(_, own)| *own = aim.or(shown));
                self.depth = self.legs.len();
            }
            Way::Back => self.depth = self.depth.saturating_sub(1),
            Way::Forward => self.depth = self.legs.len().min(self.depth + 1),
        }
        Ok(())
    }

    /// The moves that lead here from the start.
    pub fn ways(&self) -> Vec<Way> {
        let camera = |portal: &[Door], aim: Aim| {
            (aim != Aim::default()).then(|| Way::Camera { portal: portal.to_vec(), to: None, aim })
        };
        let of_portal =
            |own: &Adjusted| [camera(&own.path, own.aim), own.at.map(|at| Way::Move { portal: own.path.clone(), at })];
        let of_leg = |(door, aim): &(Door, Aim)| {
            let enter = Way::Enter { portal: vec![door.clone()], aim: *aim };
            // What an entry leaves open comes from the portal, and not from home.
            [
                Some(enter),
                (!aim.is_whole()).then(|| Way::Camera { portal: Vec::new(), to: Some("home".into()), aim: *aim }),
            ]
        };
        let ways = self.adjusted.iter().flat_map(of_portal).chain([camera(&[], self.start)]);
        let back = std::iter::repeat_n(Way::Back, self.legs.len() - self.depth);
        ways.chain(self.legs.iter().flat_map(of_leg)).flatten().chain(back).collect()
    }

    /// Like [`Self::ways`], with none that changes nothing, and nothing of what lies forward.
    pub fn direct_ways(&self, spec: &Spec, start: &str) -> Vec<Way> {
        let (mut ways, mut tour) =
            (Self { legs: self.legs[..self.depth].to_vec(), ..self.clone() }.ways(), Self::default());
        ways.retain(|way| {
            let before = tour.clone();
            tour.go(spec, start, way).is_ok() && tour != before
        });
        ways
    }

    /// As many of some moves as can still be made. Past a portal that has gone, there are none.
    pub fn retraced(spec: &Spec, start: &str, ways: &[Way]) -> Self {
        let (mut tour, mut lost) = (Self::default(), 0_usize);
        for way in ways {
            match way {
                Way::Back if lost > 0 => lost -= 1,
                _ if lost == 0 && tour.go(spec, start, way).is_ok() => {}
                Way::Enter { .. } => lost += 1,
                _ => {}
            }
        }
        tour
    }
}
