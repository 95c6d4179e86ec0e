//! Which cycles an agent plays at its speed, and how fast, so that its feet keep to the ground.
//!
//! Animals of different sizes move alike at equal Froude numbers (Alexander and Jayes 1983). So strides grow with the
//! size, and the time and the speed of a cycle with its square root.

use shardlight_components::data::crowd::{Agent, Playing};

use super::Role;
use crate::character::smooth;
use crate::crowd::lots;

/// Cycles whose speeds are within this factor are alternatives, of which each agent has one.
const ALIKE: f64 = 1.2;

/// A cycle, at the size of one agent.
#[derive(Clone, Copy)]
struct Pace {
    cycle: u16,
    seconds: f64,
    stride: f64,
}

impl Pace {
    fn speed(self) -> f64 {
        self.stride / self.seconds
    }
}

pub(super) struct Legs {
    /// What it plays where it stands, and how far that has got at frame 1.
    idle: Option<(Pace, f64)>,
    /// From slow to fast. They keep in step.
    moving: Vec<Pace>,
    phase: f64,
}

fn paces(role: &Role, agent: &Agent, seed: u64) -> Vec<Pace> {
    let (size, tempo) = (f64::from(agent.size), lots(seed, &["tempo"], agent.id).between(0.96, 1.04));
    let pace = |(cycle, stride): (u16, &f64)| Pace {
        cycle,
        seconds: role.repertoire.gaits[usize::from(cycle)].seconds * size.sqrt() * tempo,
        stride: stride * size,
    };
    (0..).zip(&role.strides).map(pace).collect()
}

impl Legs {
    /// One that plays any one of its clips on the spot.
    pub fn in_place(role: &Role, agent: &Agent, seed: u64) -> Self {
        let (paces, mut random) = (paces(role, agent, seed), lots(seed, &["clip"], agent.id));
        Self {
            idle: Some((paces[(random.unit() * paces.len() as f64) as usize], random.unit())),
            moving: Vec::new(),
            phase: 0.0,
        }
    }

    pub fn new(role: &Role, agent: &Agent, seed: u64, travels: bool) -> Self {
        let (mut paces, mut random) = (paces(role, agent, seed), lots(seed, &["clip"], agent.id));
        paces.sort_by(|a, b| a.speed().total_cmp(&b.speed()));
        let alike = paces.chunk_by(|a, b| b.speed() <= ALIKE * a.speed());
        let mut moving = Vec::from_iter(alike.map(|own| own[(random.unit() * own.len() as f64) as usize]));
        match (moving[0].stride == 0.0).then(|| (moving.remove(0), random.unit())) {
            None if !travels => Self::in_place(role, agent, seed),
            idle => Self { idle, moving, phase: random.unit() },
        }
    }

    pub fn top_speed(&self) -> Option<f64> {
        self.moving.last().map(|pace| pace.speed())
    }

    /// The two moving cycles for `speed`, and the share of the second. Each is sped up or slowed before it gives way.
    fn pair(&self, speed: f64) -> Option<([Pace; 2], f64)> {
        let after = self.moving.partition_point(|pace| pace.speed() <= speed);
        let [slower, faster] =
            [after.saturating_sub(1), after].map(|index| self.moving.get(index).or(self.moving.last()));
        let (slower, faster) = (*slower?, *faster?);
        let place = (speed / slower.speed()).ln() / (faster.speed() / slower.speed()).ln();
        Some(([slower, faster], if slower.cycle == faster.cycle { 0.0 } else { smooth((place - 0.3) / 0.4) }))
    }

    /// Below half the speed of its slowest cycle, it takes shorter steps at the same pace, down to standing.
    fn stirring(&self, speed: f64) -> f64 {
        self.moving
            .first()
            .map_or(0.0, |slowest| if self.idle.is_some() { (2.0 * speed / slowest.speed()).min(1.0) } else { 1.0 })
    }

    pub fn advance(&mut self, speed: f64, seconds: f64) {
        if let Some(([slower, faster], share)) = self.pair(speed).filter(|_| speed > 0.0) {
            self.phase +=
                speed * seconds / ((slower.stride + (faster.stride - slower.stride) * share) * self.stirring(speed));
        }
    }

    /// What it plays `seconds` after frame 1.
    pub fn playing(&self, speed: f64, seconds: f64) -> Playing {
        match (self.idle, self.pair(speed), self.stirring(speed)) {
            (_, Some((pair, share)), 1.0..) => Playing::new(pair.map(|pace| pace.cycle), [self.phase; 2], share),
            (Some((idle, start)), pair, share) => {
                let other = pair.map_or(idle.cycle, |([slowest, _], _)| slowest.cycle);
                Playing::new([idle.cycle, other], [start + seconds / idle.seconds, self.phase], share)
            }
            _ => Playing::default(),
        }
    }

    pub fn standing(&self, seconds: f64) -> Playing {
        self.playing(0.0, seconds)
    }
}
