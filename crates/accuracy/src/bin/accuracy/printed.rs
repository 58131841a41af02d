//! What the printed forms cost in accuracy. These are reported, not judged.

use splitinv::{Acceptance, Form, Method, Options, Triangle};
use testkit::inputs;

use crate::{Result, figure};
use accuracy::survey::families::Kit;
use accuracy::survey::judge::ratio;
use accuracy::survey::reference::Reference;

const ORDER: usize = 400;

pub(crate) fn table() -> Result {
    println!("\nThe forms of the paper, unchecked, in f64 at order {ORDER}\n");
    println!(
        "| matrix | method | ratio, stable | ratio, printed | error, stable | error, printed |"
    );
    println!("|{}", "---|".repeat(6));
    let kit = Kit::<f64>::new(ORDER, f64::EPSILON / 2.0, f64::MIN_POSITIVE)?;
    for (name, a) in [("uniform", inputs::general(ORDER)), ("κ = 1e8", kit.conditioned(1e8))] {
        let reference = Reference::new(&a, &splitinv::inv(&a)?);
        for method in [Method::Brsi, Method::Sqr] {
            let options = Options::new().method(method).split(Triangle::Upper);
            let [stable, printed] = [Form::Stable, Form::Printed]
                .map(|form| options.clone().form(form).acceptance(Acceptance::Unchecked).inv(&a));
            let inverses = [stable?, printed?];
            let ratios = inverses.each_ref().map(|x| figure(Some(ratio(&a, x))));
            let errors = inverses.each_ref().map(|x| figure(Some(reference.forward_error(x))));
            println!("| {name} | {method:?} | {} | {} |", ratios.join(" | "), errors.join(" | "));
        }
    }
    Ok(())
}
