//! What a crowd's simulation starts from.

use indexmap::IndexMap;

use super::Fault;
use super::crowd::{check_any_weight, check_weight};

choice! {
    /// How a group stands.
    pub enum Formation {
        /// In ranks and files.
        Grid,
        /// Evenly, but in no order.
        Scatter,
        /// In ranks that widen from one leader.
        Wedge,
        /// In circles, facing their middle.
        Ring,
    }
}

authored! {
    /// Agents that set out together. Places are X and Z in the crowd's entity.
    pub struct Group {
        /// How many.
        count: u32 = 100, within 0.0, 2e6;
        /// The id of the first. The default is the next multiple of 100,000 after the group before.
        first_id: Option<u32> = None, within 0.0, 4e9;
        /// The weight of each type. The default is all characters, by their own weights.
        types: IndexMap<String, f64> = IndexMap::new();
        /// How they stand.
        formation: Formation = Formation::Grid;
        /// The middle of the front rank, or of a scatter or a ring.
        at: [f64; 2] = [0.0; 2], within -1e9, 1e9;
        /// Where they face, in degrees about Y from +Z. The default is along their path.
        heading: Option<f64> = None, means Degrees;
        /// The distance between neighbours, across and along. The default leaves room for the largest.
        spacing: Option<[f64; 2]> = None, within 1e-6, 1e9;
        /// Grid: the agents in a rank. The default makes it twice as wide as deep.
        columns: Option<u32> = None, within 1.0, 2e6;
        /// Scatter: its extent across and along. The default follows from the spacing.
        area: Option<[f64; 2]> = None, within 0.0, 1e9;
        /// Ring: the radius of the innermost.
        radius: f64 = 5.0, within 0.0, 1e9;
        /// How far each stands from its place, as a share of the spacing.
        jitter: f64 = 0.15, within 0.0, 1.0;
        /// The least and the most by which each is scaled. Larger ones take longer, slower strides.
        size: [f64; 2] = [1.0; 2], within 1e-3, 1e3;
        /// The places that it passes, in order.
        path: Vec<[f64; 2]> = Vec::new(), within -1e9, 1e9;
        /// Where it stops. Without this or a path, it stands.
        goal: Option<[f64; 2]> = None, within -1e9, 1e9;
        /// Whether each makes for the path and the goal themselves, and does not keep its place in the formation.
        gather: bool = false;
        /// In scene units a second. The default is the pace of each one's fastest clip.
        speed: Option<f64> = None, within 0.0, 1e6;
        /// The share by which each may be faster or slower.
        variety: f64 = 0.08, within 0.0, 0.9;
        /// The frame at which it sets off. The default is to be under way from the first.
        start: Option<f64> = None, within -1e9, 1e9;
    }
    together = has_weights;
    applies = fits_formation;
}

fn has_weights(group: &Group) -> Result<(), Fault> {
    for (name, weight) in &group.types {
        check_weight(*weight).map_err(|fault| fault.under(name).under("types"))?;
    }
    if group.types.is_empty() {
        return Ok(());
    }
    check_any_weight(group.types.values().copied()).map_err(|fault| fault.under("types"))
}

fn fits_formation(group: &Group, key: &str) -> bool {
    match key {
        "columns" => group.formation == Formation::Grid,
        "area" => group.formation == Formation::Scatter,
        "radius" => group.formation == Formation::Ring,
        _ => true,
    }
}

authored! {
    /// A circle on the ground that agents keep out of.
    pub struct Obstacle {
        /// Its middle, as X and Z in the crowd's entity.
        at: [f64; 2] = [0.0; 2], within -1e9, 1e9;
        /// Its radius.
        radius: f64 = 1.0, within 0.0, 1e9;
    }
}
