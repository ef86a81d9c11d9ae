//! The edges of a graph in tiles, so that a sweep over them fills vector registers.
//!
//! In a *regular* tile, both ends advance by one node from each lane to the next, as along a row of
//! a grid. The other edges fill *scattered* tiles, whose ends are gathered one by one.

use crate::error::Result;
use crate::runtime::memory;
use crate::runtime::plain_data::zeroable;

/// The edges in a tile.
pub(super) const LANES: usize = 16;

/// The nodes whose vectors lie together, one coordinate after another, and fit the nearest cache.
pub(super) const BLOCK: usize = 512;

/// The numbers for one coordinate of a block. A tile's empty lanes may reach past either end.
pub(super) const PLANE: usize = BLOCK + 2 * LANES;

/// A regular tile with fewer edges would waste too much memory.
const LEAST_FILL: usize = LANES / 2;

/// The tiles that can be filled at once: more than a grid has axes.
const OPEN_TILES: usize = 8;

/// The edge in a lane that has none.
pub(super) const EMPTY: u32 = u32::MAX;

/// Where a node's first coordinate lies, when each node has `width`.
#[inline(always)]
pub(super) fn place(node: usize, width: usize) -> usize {
    node / BLOCK * width * PLANE + LANES + node % BLOCK
}

/// A regular tile's or a scattered edge's end, in the block that holds it.
#[derive(Clone, Copy)]
pub(super) struct End {
    /// The tile, or the slot of the edge.
    pub source: u32,
    /// From the start of the block's first plane.
    pub offset: u32,
}

zeroable!(End { source, offset });

/// The ends of one side and one kind of tile, block after block.
pub(super) struct Ends {
    starts: Vec<u32>,
    ends: Vec<End>,
}

impl Ends {
    /// From the source and the place of each end, for one number at each node.
    fn new(blocks: usize, all: impl Iterator<Item = (usize, usize)> + Clone) -> Result<Self> {
        let mut starts = memory::zeros::<u32>(blocks + 2)?;
        all.clone().for_each(|(_, place)| starts[place / PLANE + 2] += 1);
        (2..blocks + 2).for_each(|block| starts[block] += starts[block - 1]);
        let mut ends = memory::zeros(starts[blocks + 1] as usize)?;
        for (source, place) in all {
            let next = &mut starts[place / PLANE + 1];
            ends[*next as usize] = End { source: source as u32, offset: (place % PLANE) as u32 };
            *next += 1;
        }
        Ok(Self { starts, ends })
    }

    #[inline(always)]
    pub(super) fn of(&self, block: usize) -> &[End] {
        &self.ends[self.starts[block] as usize..self.starts[block + 1] as usize]
    }
}

/// The regular tiles come first. A *slot* is a lane of a tile, counted over all of them.
pub(super) struct Tiles {
    /// The edge in each slot.
    pub edges: Vec<[u32; LANES]>,
    /// The slot of each edge.
    pub slots: Vec<u32>,
    /// The places of the near and the far end of each regular tile's first lane.
    pub regular: Vec<[usize; 2]>,
    /// The same for every lane of a scattered tile.
    pub scattered: Vec<[[usize; LANES]; 2]>,
    /// The near and the far ends.
    pub regular_ends: [Ends; 2],
    pub scattered_ends: [Ends; 2],
    /// What each count of blocks from the front depends on.
    pub fronts: Vec<Front>,
}

/// What a sweep must have done before it can move the nodes of the first few blocks.
#[derive(Clone, Copy, Default)]
pub(super) struct Front {
    /// The ends of the regular and of the scattered tiles that it must have advanced.
    pub tiles: [usize; 2],
    /// The blocks that those tiles read, which the sweep before it must have moved.
    pub blocks: usize,
}

zeroable!(Front { tiles, blocks });

/// From the lowest and the highest block that each tile touches.
fn fronts(
    blocks: usize,
    regular: usize,
    spans: impl Iterator<Item = [usize; 2]>,
) -> Result<Vec<Front>> {
    let (mut fronts, mut highest) = (memory::zeros::<Front>(blocks + 1)?, [0; 2]);
    for (tile, [low, high]) in spans.enumerate() {
        let (kind, front) = (usize::from(tile >= regular), &mut fronts[low + 1]);
        highest[kind] = highest[kind].max(high + 1);
        (front.tiles[kind], front.blocks) = (tile + 1, front.blocks.max(highest[kind]));
    }
    let mut last = Front { tiles: [0, regular], blocks: 0 };
    for (count, front) in fronts.iter_mut().enumerate() {
        let tiles = [0, 1].map(|kind| last.tiles[kind].max(front.tiles[kind]));
        last = Front { tiles, blocks: last.blocks.max(front.blocks).max(count) };
        *front = last;
    }
    Ok(fronts)
}

/// A regular tile that is being filled.
#[derive(Clone, Copy)]
struct Open {
    /// The places of its first lane's ends, for one number at each node.
    firsts: [usize; 2],
    edges: [u32; LANES],
}

impl Open {
    fn new(firsts: [usize; 2]) -> Self {
        Self { firsts, edges: [EMPTY; LANES] }
    }
}

impl Tiles {
    pub(super) fn new(nodes: usize, ends: &[[u32; 2]], width: usize) -> Result<Self> {
        let most = ends.len() / LEAST_FILL + 1;
        let (mut edges, mut firsts) = (memory::reserved(most)?, memory::reserved(most)?);
        let mut others = memory::reserved(ends.len())?;
        let mut close = |tile: &Open| {
            let held = tile.edges.iter().filter(|&&edge| edge != EMPTY);
            if held.clone().count() >= LEAST_FILL {
                edges.push(tile.edges);
                firsts.push(tile.firsts);
            } else {
                others.extend(held);
            }
        };
        let (mut open, mut oldest) = ([Open::new([usize::MAX; 2]); OPEN_TILES], 0);
        for (edge, pair) in ends.iter().enumerate() {
            let lane = pair[0] as usize % LANES;
            let wanted = pair.map(|node| place(node as usize, 1) - lane);
            let fits = |tile: &Open| tile.firsts == wanted && tile.edges[lane] == EMPTY;
            let index = open.iter().position(fits).unwrap_or_else(|| {
                oldest = (oldest + 1) % OPEN_TILES;
                close(&std::mem::replace(&mut open[oldest], Open::new(wanted)));
                oldest
            });
            open[index].edges[lane] = edge as u32;
        }
        open.iter().for_each(close);

        let mut scattered = memory::reserved(others.len().div_ceil(LANES))?;
        for held in others.chunks(LANES) {
            edges.push(std::array::from_fn(|lane| *held.get(lane).unwrap_or(&EMPTY)));
            let end =
                |side: usize, lane: usize| ends[*held.get(lane).unwrap_or(&held[0]) as usize][side];
            scattered
                .push([0, 1].map(|side| {
                    std::array::from_fn(|lane| place(end(side, lane) as usize, width))
                }));
        }
        let mut slots = memory::zeros(ends.len())?;
        for (slot, &edge) in edges.as_flattened().iter().enumerate().filter(|slot| *slot.1 != EMPTY)
        {
            slots[edge as usize] = slot as u32;
        }
        let blocks = nodes.div_ceil(BLOCK);
        let of_tiles =
            |side: usize| Ends::new(blocks, firsts.iter().map(|pair| pair[side]).enumerate());
        let of_edges = |side: usize| {
            let places = others.iter().map(|&edge| place(ends[edge as usize][side] as usize, 1));
            Ends::new(blocks, (firsts.len() * LANES..).zip(places))
        };
        let (regular_ends, scattered_ends) =
            ([of_tiles(0)?, of_tiles(1)?], [of_edges(0)?, of_edges(1)?]);
        let span = |(low, high): (usize, usize), block: usize| (low.min(block), high.max(block));
        let of_regular = firsts
            .iter()
            .map(|pair| pair.iter().map(|first| first / PLANE).fold((blocks, 0), span));
        let of_scattered = others.chunks(LANES).map(|held| {
            held.iter()
                .flat_map(|&edge| ends[edge as usize])
                .map(|node| node as usize / BLOCK)
                .fold((blocks, 0), span)
        });
        let fronts = fronts(blocks, firsts.len(), of_regular.chain(of_scattered).map(Into::into))?;
        for first in firsts.as_flattened_mut() {
            *first += *first / PLANE * (width - 1) * PLANE;
        }
        Ok(Self { edges, slots, regular: firsts, scattered, regular_ends, scattered_ends, fronts })
    }
}
