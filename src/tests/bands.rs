//! The grid is a partition of the floats, and the quick way to a centre agrees with the slow one.

use super::patterns::Random;
use crate::rules::{BandCache, Bands};

#[test]
fn bands_tile_the_floats_and_hold_their_centres() {
    let mut random = Random(3);
    for tolerance in [1e-13, 1e-9, 1e-4, 0.0079, 0.008, 0.01, 0.05, 1.0, 1e9] {
        let bands = Bands::new(tolerance).unwrap();
        let mut ratios = vec![5e-324, 1e-323, 1e-320, f64::MIN_POSITIVE, 1.0, f64::MAX];
        ratios.extend((0..500).map(|_| 10_f64.powf(random.between(-320.0, 308.0))));
        let mut probes = vec![0.0, f64::INFINITY];
        for ratio in ratios {
            let (edges, centre) = (bands.edges(ratio), bands.centre(ratio));
            assert!(edges.holds(ratio) && edges.holds(centre), "{ratio:e} at {tolerance}");
            assert_eq!([bands.edges(edges.low), bands.edges(edges.high)], [edges; 2]);
            assert!(
                bands.centre(edges.low.next_down()) < centre
                    && centre < bands.centre(edges.high.next_up())
            );
            assert!(edges.high / edges.low <= 1.0 + tolerance + 3e-13 || ratio < f64::MIN_POSITIVE);
            probes.extend([
                ratio,
                edges.low,
                edges.high,
                edges.low * (1.0 + 3e-9),
                edges.high * (1.0 - 3e-9),
            ]);
        }
        let mut quick = vec![0.0; probes.len()];
        let mut cache = BandCache::borrow(bands);
        assert!(probes.iter().all(|&ratio| cache.edges(ratio) == bands.edges(ratio)));
        cache.centres(&probes, &mut quick);
        let first = quick.clone();
        cache.centres(&probes, &mut quick);
        assert_eq!(first, quick);
        assert_eq!(quick, probes.iter().map(|&ratio| bands.centre(ratio)).collect::<Vec<_>>());
    }
}
