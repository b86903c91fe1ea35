//! Finds the longest sequence that occurs twice on a genome's forward strand.
//!
//! ```sh
//! cargo run --release --example longest_repeat -- genome.dbx
//! ```

use std::error::Error;

use dublex::{Index, Monitor};

const ROWS_AT_ONCE: u64 = 1 << 16;

fn main() -> Result<(), Box<dyn Error>> {
    let index = Index::open(std::env::args_os().nth(1).ok_or("usage: longest_repeat INDEX")?)?;

    // The two copies are neighbours in the suffix array, where the LCP array is highest.
    let lcp = index.lcp(&Monitor::new())?;
    let (mut longest, mut best_row) = (0, 0);
    for start in (0..index.suffix_count()).step_by(ROWS_AT_ONCE as usize) {
        let rows = start..index.suffix_count().min(start + ROWS_AT_ONCE);
        for (row, shared) in rows.clone().zip(lcp.values(rows)?) {
            if shared > longest {
                (longest, best_row) = (shared, row);
            }
        }
    }
    if longest == 0 {
        return Err("no base occurs twice".into());
    }

    println!("{longest} bases");
    for position in index.suffixes(best_row - 1..=best_row)? {
        let (record, place) = index.resolve(position)?;
        println!("{}:{}-{}", record.name(), place + 1, place + longest);
    }
    Ok(())
}
