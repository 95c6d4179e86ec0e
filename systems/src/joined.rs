//! Sets of numbers that are joined two at a time.

pub(crate) struct Sets(Vec<u32>);

impl Sets {
    /// Each of `0..count` by itself.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least number in the set of `member`.
    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let [one, other] = [one, other].map(|member| self.root(member));
        self.0[one.max(other) as usize] = one.min(other);
    }

    pub fn join_corners(&mut self, triangles: &[[u32; 3]]) {
        for &[first, second, third] in triangles {
            self.join(first, second);
            self.join(first, third);
        }
    }
}
