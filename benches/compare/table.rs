//! The results as Markdown.

use crate::Options;
use crate::contenders::{Entry, Outcome, Role};

pub const MIB: f64 = (1 << 20) as f64;

pub fn markdown(outcomes: &[Outcome], options: &Options) -> String {
    let mut text = table(outcomes.iter().map(headline).collect());
    text += &format!(
        "\nSeconds are the best of {} runs, then the median; speed compares the best. dublex ran \
         with `-t {}`. Bases are counted with the Ns. The suffix arrays were {}.\n",
        options.runs,
        options.threads,
        if options.no_check { "not compared" } else { "equal" }
    );
    for outcome in outcomes.iter().filter(|outcome| outcome.has_extras) {
        let rows = outcome.entries.iter().map(|entry| detail(outcome, entry)).collect();
        text += &format!("\nOn {}:\n\n{}", escape(&outcome.name), table(rows));
    }
    text
}

/// Cells, each with its column's heading.
type Row = Vec<(&'static str, String)>;

fn headline(outcome: &Outcome) -> Row {
    let [dublex, libsais] = [Role::Dublex, Role::Libsais]
        .map(|role| outcome.quickest(role).expect("these two always run"));
    let per_base = |amount: f64| amount / outcome.letters as f64;
    let mut row = vec![
        ("Genome", escape(&outcome.name)),
        ("Mbp", format!("{:.1}", outcome.letters as f64 / 1e6)),
        ("dublex, s", times(dublex)),
        ("libsais, s", times(libsais)),
        ("libsais threads", libsais.threads.to_string()),
        ("Speed", ratio(libsais, dublex)),
        ("dublex, ns a base", format!("{:.1}", per_base(1e9 * dublex.runs.best().seconds))),
        ("dublex, MiB (bytes a base)", size(dublex.runs.peak_bytes(), outcome)),
        ("libsais, MiB (bytes a base)", size(libsais.runs.peak_bytes(), outcome)),
        ("Index, MiB (bytes a base)", size(dublex.output_bytes, outcome)),
    ];
    row.extend(outcome.quickest(Role::Floor).map(|floor| ("Floor, s", times(floor))));
    row
}

fn detail(outcome: &Outcome, entry: &Entry) -> Row {
    vec![
        ("Job", entry.label.clone()),
        ("Threads", entry.threads.to_string()),
        ("Runs", entry.runs.count().to_string()),
        ("Seconds", times(entry)),
        ("CPU seconds", seconds(entry.runs.best().cpu_seconds)),
        ("Time over dublex's", ratio(entry, &outcome.entries[0])),
        ("Memory, MiB (bytes a base)", size(entry.runs.peak_bytes(), outcome)),
        ("Output, MiB (bytes a base)", size(entry.output_bytes, outcome)),
    ]
}

fn table(rows: Vec<Row>) -> String {
    let line = |cells: Vec<&str>| format!("| {} |\n", cells.join(" | "));
    let mut text = line(rows[0].iter().map(|cell| cell.0).collect());
    text += &format!("|---|{}\n", "--:|".repeat(rows[0].len() - 1));
    text.extend(rows.iter().map(|row| line(row.iter().map(|cell| &cell.1[..]).collect())));
    text
}

fn times(entry: &Entry) -> String {
    let best = seconds(entry.runs.best().seconds);
    match entry.runs.count() {
        1 => best,
        _ => format!("{best} ({})", seconds(entry.runs.median_seconds())),
    }
}

pub fn seconds(value: f64) -> String {
    let decimals = [1.0, 10.0, 100.0].iter().filter(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

fn ratio(slow: &Entry, quick: &Entry) -> String {
    format!("{:.2}x", slow.runs.best().seconds / quick.runs.best().seconds)
}

fn size(bytes: u64, outcome: &Outcome) -> String {
    format!("{:.0} ({:.2})", bytes as f64 / MIB, bytes as f64 / outcome.letters as f64)
}

/// Text that stays text in Markdown and in SVG.
pub fn escape(text: &str) -> String {
    let plain = |letter: char| letter.is_alphanumeric() || " -+,".contains(letter);
    let letters = text.chars().filter(|letter| !letter.is_control());
    letters.map(|c| if plain(c) { c.into() } else { format!("&#{};", c as u32) }).collect()
}
