//! A sorting network over vectors of any width. It is macros because the compiler would not unroll
//! all of its loops by itself, and then the vectors could not stay in registers.

/// Evaluates `$body` for each `$at` below `$end`, which is at most 16.
macro_rules! unrolled {
    ($at:ident < $end:expr => $body:expr) => {
        unrolled!($at, $end, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($at:ident, $end:expr, $body:expr, $($value:literal)*) => {{
        $(let $at: usize = std::convert::identity($value);
        if $at < $end {
            $body
        })*
    }};
}

/// Sorts `$n` vectors down the columns, lane 0 of every vector first, as few steps then cross lanes.
///
/// The caller has two functions. `order(a, b)` gives each lane's smaller word and its larger.
/// `cross::<FLIP>(a, b)` orders each lane of `a` with its partner in `b`, the lane whose number
/// differs in the bits of `FLIP`; the smaller word goes to the lower lane. Each list of flips is one
/// bitonic merge, of twice as many columns as the last.
macro_rules! sort_columns {
    ($v:ident, $n:ident, $([$mirror:literal $(, $flip:literal)*]),*) => {
        sort_columns!(@each $v, $n, 1 in 2, 2 in 4, 1 in 4, 4 in 8, 2 in 8, 1 in 8);
        sort_columns!(@each $v, $n, 8 in 16, 4 in 16, 2 in 16, 1 in 16);
        $(
            unrolled!(at < $n.div_ceil(2) => {
                ($v[at], $v[$n - 1 - at]) = cross::<$mirror>($v[at], $v[$n - 1 - at]);
            });
            $(unrolled!(at < $n => $v[at] = cross::<$flip>($v[at], $v[at]).0);)*
            sort_columns!(@halve $v, $n, 8, 4, 2, 1);
        )*
    };
    // Batcher's odd-even merges, within each column: the first step of each spans half its block.
    (@each $v:ident, $n:ident, $($gap:literal in $block:literal),*) => {$(
        unrolled!(low < $n => {
            let high = low + $gap;
            let starts = (low & $gap == 0) == (2 * $gap == $block);
            if $block <= $n && starts && low / $block == high / $block {
                ($v[low], $v[high]) = order($v[low], $v[high]);
            }
        });
    )*};
    (@halve $v:ident, $n:ident, $($gap:literal),*) => {$(
        unrolled!(low < $n => if $gap < $n && low & $gap == 0 {
            ($v[low], $v[low + $gap]) = order($v[low], $v[low + $gap]);
        });
    )*};
}

pub(super) use {sort_columns, unrolled};
