//! Driven poses: a radial basis function from a few controls to many shapes.
//!
//! The basis is Hardy's multiquadric with a constant term. Its system can be solved for any distinct examples, so the
//! result is exact at each of them, and it does not fall back to nothing between them as a Gaussian does.

use indexmap::IndexSet;
use shardlight_components::authored::DrivenPose;

pub(crate) struct Interpolant {
    pub inputs: IndexSet<String>,
    pub outputs: IndexSet<String>,
    /// The inputs of each example.
    pub centers: Vec<Vec<f64>>,
    width: f64,
    /// For each example and then for the constant, its share in each output.
    weights: Vec<Vec<f64>>,
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum::<f64>().sqrt()
}

impl Interpolant {
    pub fn new(DrivenPose { examples, .. }: &DrivenPose) -> Self {
        let inputs: IndexSet<_> = examples.values().flat_map(|example| example.inputs.keys().cloned()).collect();
        let outputs: IndexSet<_> = examples.values().flat_map(|example| example.shapes.keys().cloned()).collect();
        let row = |names: &IndexSet<String>, given: &indexmap::IndexMap<String, f64>| {
            names.iter().map(|name| given.get(name).copied().unwrap_or(0.0)).collect::<Vec<_>>()
        };
        let (mut centers, mut values): (Vec<_>, Vec<_>) =
            examples.values().map(|own| (row(&inputs, &own.inputs), row(&outputs, &own.shapes))).unzip();
        if !centers.iter().any(|center| center.iter().all(|input| input.abs() < 1e-4)) {
            centers.push(vec![0.0; inputs.len()]);
            values.push(vec![0.0; outputs.len()]);
        }
        let gaps = centers
            .iter()
            .enumerate()
            .flat_map(|(index, own)| centers[..index].iter().map(|other| distance(own, other)));
        let mut own =
            Self { inputs, outputs, width: 0.3 * gaps.reduce(f64::min).unwrap_or(1.0), centers, weights: Vec::new() };
        let mut rows: Vec<_> =
            own.centers.iter().zip(values).map(|(center, values)| own.basis(center).chain(values).collect()).collect();
        rows.push([vec![1.0; own.centers.len()], vec![0.0; own.outputs.len() + 1]].concat());
        own.weights = solve(rows);
        own
    }

    fn basis(&self, inputs: &[f64]) -> impl Iterator<Item = f64> {
        self.centers.iter().map(|center| distance(center, inputs).hypot(self.width)).chain([1.0])
    }

    pub fn at(&self, inputs: &[f64]) -> Vec<f64> {
        let basis: Vec<_> = self.basis(inputs).collect();
        (0..self.outputs.len())
            .map(|output| basis.iter().zip(&self.weights).map(|(basis, row)| basis * row[output]).sum())
            .collect()
    }
}

/// Gauss-Jordan elimination with pivoting. Each row is that of a square matrix, followed by right-hand sides.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let count = rows.len();
    for column in 0..count {
        let pivot =
            (column..count).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs())).unwrap_or(column);
        rows.swap(column, pivot);
        let unit: Vec<_> = rows[column].iter().map(|number| number / rows[column][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&unit).for_each(|(number, unit)| *number -= factor * unit);
        }
        rows[column] = unit;
    }
    rows.into_iter().map(|mut row| row.split_off(count)).collect()
}
