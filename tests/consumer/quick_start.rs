//! The quick start, as a Rust user would write it.

use volterra::{Kernel, Operator};

fn main() -> volterra::Result<()> {
    let mut operator = Operator::new(1, 0.0, 1e-3)?;
    operator.set_kernel(Kernel::power(0.5)?)?;
    let (mut t, mut y) = ([0.0; 3], [0.0; 3]);
    for _ in 0..1000 {
        operator.nodes(&mut t)?;
        operator.step(&t.map(|t| t * t), Some(&mut y))?;
    }
    println!("y(1) = {:.9}", y[2]);
    Ok(())
}
