//! The R bindings of throng: conversion only. R has checked the arguments already.

mod convert;
mod fit;
mod geometry;
mod job;
mod lattice;
mod learning;
mod model;
mod sample;
mod second_order;
mod spacetime;
mod summary;
mod surface;
mod text;
mod trajectory;
mod transport;
mod types;

use extendr_api::prelude::*;

extendr_module! {
    mod throng;
    use fit;
    use geometry;
    use job;
    use lattice;
    use learning;
    use model;
    use sample;
    use second_order;
    use spacetime;
    use summary;
    use text;
    use trajectory;
    use transport;
    use types;
}
