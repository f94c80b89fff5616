//! The shortcuts and thresholds of the engines.
//!
//! None of them changes a verdict of an exact engine. Tests switch each shortcut off, and lower
//! the thresholds so that small programs take the paths meant for large ones.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The fewest edges for which threads are started.
    pub(crate) parallel_edges: usize,
    /// The most arcs that inlining every call may make.
    pub(crate) inlined_arcs: u64,
    /// The most arcs of a procedure that is inlined when not all can be.
    pub(crate) small_proc_arcs: u64,
    /// Leave out the accesses that follow one to their own block within their set.
    pub(crate) drop_repeats: bool,
    /// Take a node discovered before every access to a block as a cold miss of that block.
    pub(crate) discovery_order: bool,
    /// Show hits by short cycles, for many sets at once.
    pub(crate) cycles: bool,
    /// The fewest procedures of a recursive component in which landmarks are chosen.
    pub(crate) landmark_component: usize,
    /// Rule out a miss when too few blocks lie on all paths together.
    pub(crate) union_bound: bool,
    /// Do not look for the focus block in procedures that cannot lead to it.
    pub(crate) call_filter: bool,
    /// Do not look for an earlier access at nodes that no access to the block can come before.
    pub(crate) levels: bool,
    /// Cross a callee that is known to evict, and cannot touch the focus block, without a summary.
    pub(crate) known_evictions: bool,
    /// How many other sites of an access are looked at for an outcome that is already shown.
    pub(crate) twins: usize,
    /// How many younger sets a node keeps in the first search. With none, the search for a hit
    /// is left out, and that for a miss counts no block.
    pub(crate) first_width: usize,
    /// Stop a search for a hit where an earlier one has shown that its block cannot be cached.
    pub(crate) barriers: bool,
    /// Go on with cuts, in place of more younger sets, if the first search for a hit does not tell.
    pub(crate) cuts: bool,
    /// The cuts of callees are found anew once past rounds have left more than this for each node.
    pub(crate) kept_cut_bytes: usize,
    /// The most ways with which a hit is searched for from both ends, once a search of its set has
    /// had `long_search` facts.
    pub(crate) meeting_ways: usize,
    pub(crate) long_search: usize,
    /// How many steps each end takes at first. A slot with so many ways on can become a hub.
    pub(crate) first_turn: usize,
    /// Try a depth-first walk before any search for a miss.
    pub(crate) walks: bool,
    /// The fewest sets and arcs with which walks are tried before a set is projected.
    pub(crate) surveyed_sets: usize,
    pub(crate) surveyed_arcs: usize,
    /// Take an eviction as a reload if a cycle leads from the access to it.
    pub(crate) recurrence: bool,
    /// The size of the largest scope about which persistence is asked first.
    pub(crate) first_scope: u32,
    /// How many steps a wider search for a miss may inline, for each unit of its width.
    pub(crate) unfolded_steps: usize,
    /// The widest search that is tried before every other access has had its turn.
    pub(crate) quick_width: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            parallel_edges: 4_000,
            inlined_arcs: 500_000,
            small_proc_arcs: 32,
            drop_repeats: true,
            discovery_order: true,
            cycles: true,
            landmark_component: 16,
            union_bound: true,
            call_filter: true,
            levels: true,
            known_evictions: true,
            twins: 4,
            first_width: 1,
            barriers: true,
            cuts: true,
            kept_cut_bytes: 512,
            meeting_ways: 16,
            long_search: 1_000,
            first_turn: 64,
            walks: true,
            surveyed_sets: 8,
            surveyed_arcs: 2_000,
            recurrence: true,
            first_scope: 512,
            unfolded_steps: 2_000,
            quick_width: 16,
        }
    }
}
