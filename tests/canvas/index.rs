//! The spatial index, against looking at every point.

use fastrand::Rng;
use provis_model::canvas::{Cell, Extent, SpatialIndex, Xy};

use crate::support::seeds;

/// Clusters of every size, with repeats and some rows that have no position.
fn points(rng: &mut Rng) -> Vec<Xy> {
    let mut points = Vec::new();
    for _ in 0..rng.usize(1..6) {
        let (middle, spread) =
            ([rng.f64(), rng.f64()].map(|part| 20.0 + 60.0 * part), 20.0 * 0.1_f64.powi(rng.i32(0..9)));
        points.extend((0..rng.usize(0..900)).map(|_| middle.map(|part| part + spread * (2.0 * rng.f64() - 1.0))));
    }
    points.extend([[0.0, 0.0], [100.0, 100.0], [100.0, 100.0], [f64::NAN; 2]]);
    points
}

#[test]
fn it_finds_every_row_in_a_box_and_counts_every_cell() {
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let (root, all, every) = (Extent::between([0.0; 2], [100.0; 2]), points(&mut rng), rng.u32(1..4));
        let index = SpatialIndex::new(root, &all).renumbered(|row| (row % every == 0).then_some(row / every));
        let points = Vec::from_iter(all.into_iter().step_by(every as usize));
        for _ in 0..20 {
            let middle = points[rng.usize(..points.len())].map(|part| if part.is_nan() { 150.0 } else { part });
            let extent = Extent::at(middle).grown([0; 2].map(|_| 100.0 * 0.2_f64.powf(12.0 * rng.f64())));
            let found: Vec<u32> = index.near(extent).into_iter().flatten().map(|entry| index.rows()[entry]).collect();
            let is_inside = |row: &u32| extent.holds(Extent::at(points[*row as usize]));
            let inside = (0..points.len() as u32).filter(is_inside).count();
            assert_eq!(
                found.iter().copied().filter(is_inside).collect::<std::collections::HashSet<_>>().len(),
                inside,
                "seed {seed}"
            );
            let near = extent.grown([extent.size()[0].max(extent.size()[1]) / 8.0 + 1e-6; 2]);
            let far = found.iter().filter(|row| !near.holds(Extent::at(points[**row as usize]))).count();
            assert!(far <= 16 * 70, "seed {seed}: {far} rows are far from the box");

            let (cell, depth) = (index.cell_at(middle, rng.u32(0..26)), rng.u32(1..5));
            let (side, mut counts) = (1 << depth, vec![0; 1 << (2 * depth)]);
            for point in points.iter().filter(|point| !point[0].is_nan()) {
                let cells = f64::from(1_u32 << (cell.level + depth));
                let [x, y] = point.map(|part| (part / 100.0 * cells).min(cells - 1.0) as u32);
                if (Cell { at: [x / side, y / side], ..cell }) == cell {
                    counts[((side - 1 - y % side) * side + x % side) as usize] += 1;
                }
            }
            assert_eq!(
                index.counts(cell, depth),
                Some(counts).filter(|all| all.iter().any(|count| *count > 0)),
                "seed {seed}"
            );
        }
    }
}
