//! Counts where Cas9 could cut, for each CRISPR guide: the sites with 0 to 3 mismatches that an
//! NGG follows.
//!
//!     cargo run --release --example guide_check -- ecoli.dbx GACCATGATTACGGATTCAC

use std::error::Error;

use dublex::Index;
use dublex::extract::Region;
use dublex::search::Strand;

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let index = Index::open(args.next().ok_or("usage: guide_check INDEX GUIDE...")?)?;
    let guides: Vec<String> = args.collect();

    println!("guide\t0\t1\t2\t3\tclosest sites");
    for (guide, hits) in guides.iter().zip(index.search().mismatches(3).locate_many(&guides)?) {
        // A mismatch in the PAM is not tolerated, so it is read from the genome, not searched for.
        let mut sites = Vec::new();
        for hit in hits {
            let record = index.record(hit.record)?;
            let (pam, expected) = match hit.strand {
                Strand::Forward if hit.end + 3 <= record.len() => (hit.end + 1, b"GG"),
                Strand::Reverse if hit.start >= 3 => (hit.start - 3, b"CC"),
                _ => continue,
            };
            if index.extract(&Region::new(record, pam..pam + 2)?)?.eq_ignore_ascii_case(expected) {
                sites.push(hit);
            }
        }
        sites.sort_by_key(|site| site.mismatches);

        print!("{guide}");
        for mismatches in 0..=3 {
            print!("\t{}", sites.iter().filter(|site| site.mismatches == mismatches).count());
        }
        let closest = sites.iter().take(3);
        let closest =
            closest.map(|site| format!("{}:{}{}", site.name, site.start + 1, site.strand));
        println!("\t{}", closest.collect::<Vec<_>>().join(" "));
    }
    Ok(())
}
