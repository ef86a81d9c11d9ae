//! Distances, tangent coordinates and centres, for many points in one call.

use super::codes::{brox_status, centre_of, status_of};
use super::exclusive::{Exclusive, Handle};
use super::floating_point::as_host;
use super::guard::guard;
use super::last_error::set_last_error;
use super::manifold::brox_manifold;
use super::pointers::{Aliases, Foreign, Growable, from_caller};
use crate::runtime::memory;
use crate::{Groups, Monitor, References, Result, TangentSpace};
use libc::{c_int, c_void};
use std::mem::offset_of;
use std::ops::ControlFlow;

/// Is told now and then what share of a long call is `done`, from 0 to 1. Anything but 0 ends the
/// call with `BROX_ERROR_CANCELLED`, and its output is then incomplete. It may be NULL.
pub type brox_monitor = Option<unsafe extern "C" fn(user: *mut c_void, done: f64) -> c_int>;

fn monitored<R>(monitor: brox_monitor, user: *mut c_void, work: impl FnOnce(Monitor) -> R) -> R {
    let Some(monitor) = monitor else { return work(None) };
    // SAFETY: the header requires a callback to be a function of this type that accepts `user`.
    work(Some(&mut |done| match as_host(|| unsafe { monitor(user, done) }) {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    }))
}

/// Lets `fill` write `count` items of `len` doubles. No items need no place.
fn fill_items<R>(
    out: &Foreign<f64>,
    [count, len]: [usize; 2],
    aliases: Aliases,
    fill: impl FnOnce(&mut [f64]) -> Result<R>,
) -> Result<R> {
    match memory::count("count", &[count, len])? {
        0 => fill(&mut []),
        len => out.fill(len, aliases, fill),
    }
}

/// Writes the distance from point i of `p` to point j of `q` to `out[i * q_count + j]`. The points
/// lie end to end. NULL `q` measures `p` against itself, and `q_count` is then ignored. `threads` is
/// the most to use, the caller's included; the results do not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_distances(
    m: *const brox_manifold,
    p: *const f64,
    p_count: usize,
    q: *const f64,
    q_count: usize,
    threads: usize,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, p, q, out);
    guard(|| {
        let m = m.share()?;
        let (p, columns) =
            (p.items(p_count, m.point_len())?, if q.is_null() { p_count } else { q_count });
        let q = (!q.is_null()).then(|| q.items(q_count, m.point_len())).transpose()?;
        fill_items(&out, [p_count, columns], Aliases::on(&m, &[p, q.unwrap_or(p)]), |out| {
            m.distances(p, q, threads, out)
        })
    })
}

/// Writes `brox_manifold_coordinate_len` numbers for each of `count` points: the coordinates of its
/// logarithm at `base` in an orthonormal frame. For SPD matrices they are the upper triangle of
/// log(P^(-1/2) X P^(-1/2)) by rows, with the entries off the diagonal times the root of 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_to_tangent(
    m: *const brox_manifold,
    base: *const f64,
    points: *const f64,
    count: usize,
    threads: usize,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, base, points, out);
    guard(|| {
        let m = m.share()?;
        let (base, points) = (base.slice(m.point_len())?, points.items(count, m.point_len())?);
        fill_items(&out, [count, m.coordinate_len()], Aliases::on(&m, &[base, points]), |out| {
            m.to_tangent(base, points, threads, out)
        })
    })
}

/// Undoes `brox_manifold_to_tangent`: writes the `count` points that have these coordinates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_manifold_from_tangent(
    m: *const brox_manifold,
    base: *const f64,
    coordinates: *const f64,
    count: usize,
    threads: usize,
    out: *mut f64,
) -> brox_status {
    from_caller!(m, base, coordinates, out);
    guard(|| {
        let m = m.share()?;
        let (base, coordinates) =
            (base.slice(m.point_len())?, coordinates.items(count, m.coordinate_len())?);
        fill_items(&out, [count, m.point_len()], Aliases::on(&m, &[base, coordinates]), |out| {
            m.from_tangent(base, coordinates, threads, out)
        })
    })
}

/// Fixed points, prepared for measuring others against. On one thread and without callbacks, its
/// calls allocate nothing. A call on one that is already in a call gets `BROX_ERROR_BUSY`.
pub struct brox_references(Exclusive<References>);

impl Handle for brox_references {
    type Parts = References;

    const BUSY: &str = "the references are in use: a callback or another thread needs its own";

    fn exclusive(&self) -> &Exclusive<References> {
        &self.0
    }
}

/// Prepares `count` points, for calls on up to this many threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_references_new(
    m: *const brox_manifold,
    points: *const f64,
    count: usize,
    threads: usize,
    out: *mut *mut brox_references,
) -> brox_status {
    from_caller!(m, points, out);
    guard(|| {
        out.create(|| {
            let m = m.share()?;
            Ok(brox_references(Exclusive::new(References::new(
                &m,
                points.items(count, m.point_len())?,
                threads,
            )?)))
        })
    })
}

/// Writes a row of distances to the references for each of `count` points. NULL `points` stands for
/// the references themselves, and `count` is then ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_references_distances(
    r: *mut brox_references,
    points: *const f64,
    count: usize,
    monitor: brox_monitor,
    user: *mut c_void,
    out: *mut f64,
) -> brox_status {
    from_caller!(r, points, out);
    r.with_parts(|references| {
        let rows = if points.is_null() { references.count() } else { count };
        let points = (!points.is_null())
            .then(|| points.items(count, references.facts().point_len))
            .transpose()?;
        let aliases =
            Aliases::new(points.as_slice(), references.facts().hosted || monitor.is_some());
        fill_items(&out, [rows, references.count()], aliases, |out| {
            monitored(monitor, user, |monitor| references.distances(points, out, monitor))
        })
    })
}

/// Frees references.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_references_free(r: *mut brox_references) {
    from_caller!(r);
    r.release();
}

/// The tangent space at a fixed base point. Its calls follow the rules of `brox_references`.
pub struct brox_tangent_space(Exclusive<TangentSpace>);

impl Handle for brox_tangent_space {
    type Parts = TangentSpace;

    const BUSY: &str = "the tangent space is in use: a callback or another thread needs its own";

    fn exclusive(&self) -> &Exclusive<TangentSpace> {
        &self.0
    }
}

/// Prepares `base`, for calls on up to this many threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_tangent_space_new(
    m: *const brox_manifold,
    base: *const f64,
    threads: usize,
    out: *mut *mut brox_tangent_space,
) -> brox_status {
    from_caller!(m, base, out);
    guard(|| {
        out.create(|| {
            let m = m.share()?;
            Ok(brox_tangent_space(Exclusive::new(TangentSpace::new(
                &m,
                base.slice(m.point_len())?,
                threads,
            )?)))
        })
    })
}

/// `brox_manifold_to_tangent` at the prepared base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_tangent_space_to_tangent(
    t: *mut brox_tangent_space,
    points: *const f64,
    count: usize,
    monitor: brox_monitor,
    user: *mut c_void,
    out: *mut f64,
) -> brox_status {
    from_caller!(t, points, out);
    t.with_parts(|space| {
        let points = points.items(count, space.facts().point_len)?;
        let has_callbacks = space.facts().hosted || monitor.is_some();
        fill_items(
            &out,
            [count, space.facts().coordinate_len],
            Aliases::new(&[points], has_callbacks),
            |out| monitored(monitor, user, |monitor| space.to_tangent(points, out, monitor)),
        )
    })
}

/// `brox_manifold_from_tangent` at the prepared base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_tangent_space_from_tangent(
    t: *mut brox_tangent_space,
    coordinates: *const f64,
    count: usize,
    monitor: brox_monitor,
    user: *mut c_void,
    out: *mut f64,
) -> brox_status {
    from_caller!(t, coordinates, out);
    t.with_parts(|space| {
        let coordinates = coordinates.items(count, space.facts().coordinate_len)?;
        let has_callbacks = space.facts().hosted || monitor.is_some();
        fill_items(
            &out,
            [count, space.facts().point_len],
            Aliases::new(&[coordinates], has_callbacks),
            |out| monitored(monitor, user, |monitor| space.from_tangent(coordinates, out, monitor)),
        )
    })
}

/// Frees a tangent space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_tangent_space_free(t: *mut brox_tangent_space) {
    from_caller!(t);
    t.release();
}

/// Groups of points that each want a centre of their own. Fields left at 0 give their defaults.
#[repr(C)]
pub struct brox_groups {
    /// Set it to `sizeof(brox_groups)`.
    pub struct_size: usize,
    /// A `brox_centre`. The default is the mean.
    pub centre: i32,
    /// The number of groups.
    pub group_count: usize,
    /// The number of points in every group, unless `sizes` is given.
    pub group_size: usize,
    /// The number of points in each group, or NULL.
    pub sizes: *const usize,
    /// The points of all the groups, end to end.
    pub points: *const f64,
    /// A weight for each point. They are scaled to sum to 1 in each group. NULL: equal.
    pub weights: *const f64,
    /// An absolute tolerance. The default is relative to each group's spread.
    pub tolerance: f64,
    /// The most threads to use, the caller's included. The default is 1.
    pub threads: usize,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and nullable pointers.
unsafe impl Growable for brox_groups {
    const LEAST: usize = offset_of!(Self, threads) + size_of::<usize>();
}

/// Writes the centre of each group to `out`, and what `brox_mean` would return for it to `verdicts`.
/// A group with bad data gets NaN, and one that did not converge its best point; neither affects the
/// others. `brox_last_error` explains the first. Its verdict is the call's if `verdicts` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_centres(
    m: *const brox_manifold,
    groups: *const brox_groups,
    monitor: brox_monitor,
    user: *mut c_void,
    out: *mut f64,
    verdicts: *mut brox_status,
) -> brox_status {
    from_caller!(m, groups, out, verdicts);
    guard(|| {
        let (m, given) = (m.share()?, groups.read_struct()?);
        let brox_groups { group_count, sizes, points, weights, .. } = given;
        from_caller!(sizes, points, weights);
        memory::count("group_count", &[group_count, given.group_size.max(1), m.point_len()])?;
        verdicts.write_unless_null(&[])?;
        let mut own_sizes = memory::reserved(group_count)?;
        match sizes.optional_slice(group_count)? {
            Some(sizes) => own_sizes.extend_from_slice(sizes),
            None => own_sizes.resize(group_count, given.group_size),
        }
        let count = Groups::point_count(&own_sizes)?;
        let mut groups =
            Groups::new(centre_of(given.centre)?, points.items(count, m.point_len())?, &own_sizes);
        groups.weights = weights.optional_slice(count)?;
        groups.tolerance = (given.tolerance != 0.0).then_some(given.tolerance);
        groups.threads = given.threads.max(1);
        let mut statuses = memory::reserved(group_count)?;
        let inputs = [groups.points, groups.weights.unwrap_or_default()];
        let found = fill_items(
            &out,
            [group_count, m.point_len()],
            Aliases::new(&inputs, m.facts.hosted || monitor.is_some()),
            |out| monitored(monitor, user, |monitor| m.centres(&groups, out, monitor)),
        )?;
        statuses.extend(
            found.iter().map(|verdict| {
                verdict.as_ref().map_or_else(|error| status_of(error.kind()), |()| 0)
            }),
        );
        verdicts.write_unless_null(&statuses)?;
        let Some(error) = found.into_iter().find_map(Result::err) else { return Ok(()) };
        set_last_error(error.parts());
        if verdicts.is_null() { Err(error) } else { Ok(()) }
    })
}
