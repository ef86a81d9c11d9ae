//! Operations on many points at once: distances, tangent coordinates, and the centres of groups.

mod centres;
mod general;
mod geometry;
mod monitor;
mod references;
mod spd;
mod tangent_space;
mod vectors;
mod workers;

pub use centres::Groups;
pub use monitor::Monitor;
pub use references::References;
pub use tangent_space::TangentSpace;
