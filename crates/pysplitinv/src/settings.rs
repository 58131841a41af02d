//! The keyword arguments, as options of the crates.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use splitinv::Triangle::{Lower, Upper};
use splitinv::ndarray::array;
use splitinv::{Acceptance, Form, Method, Options, Structure, triinv};

/// The most threads of a call, as for `matinv`.
const MAX_THREADS: i64 = 1024;

pub(crate) use splitinv::Detail;

/// The checked settings of a call.
#[pyclass(frozen, module = "splitinv._native")]
pub(crate) struct Settings {
    pub options: Options,
    pub detail: Detail,
    pub threads: Option<usize>,
}

/// The value with this `name`, of those that `keyword` may have.
fn named<X: Copy>(keyword: &str, name: &str, values: &[(&str, X)]) -> PyResult<X> {
    values.iter().find(|(known, _)| *known == name).map(|&(_, value)| value).ok_or_else(|| {
        let names = Vec::from_iter(values.iter().map(|(name, _)| format!("'{name}'"))).join(", ");
        PyValueError::new_err(format!("{keyword} must be one of {names}, not '{name}'"))
    })
}

pub(crate) fn thread_count(threads: Option<i64>) -> PyResult<Option<usize>> {
    match threads {
        None | Some(1..=MAX_THREADS) => Ok(threads.map(|threads| threads as usize)),
        _ => Err(PyValueError::new_err(format!("threads must be None or from 1 to {MAX_THREADS}"))),
    }
}

/// The name of a method, its form, and its γ and β.
type MethodChoice = (String, String, Option<i64>, Option<i64>);

fn with_method(options: Options, (name, form, gamma, beta): MethodChoice) -> PyResult<Options> {
    use triinv::Method::{Combrit, Crit, Recursive};
    let methods = [
        ("auto", (Method::Auto, Recursive)),
        ("brsi", (Method::Brsi, Recursive)),
        ("rsi", (Method::Rsi, Recursive)),
        ("skul", (Method::Skul, Recursive)),
        ("sqr", (Method::Sqr, Recursive)),
        ("crit", (Method::Triangular, Crit)),
        ("combrit", (Method::Triangular, Combrit)),
    ];
    let (method, inversion) = named("method", &name, &methods)?;
    let form = named("form", &form, &[("stable", Form::Stable), ("printed", Form::Printed)])?;
    for (keyword, is_given, suits) in [
        ("form", form == Form::Printed, &["brsi", "rsi", "skul", "sqr"][..]),
        ("gamma", gamma.is_some(), &["brsi"]),
        ("beta", beta.is_some(), &["combrit"]),
    ] {
        if is_given && !suits.contains(&&*name) {
            let suits = suits.join("', '");
            return Err(PyValueError::new_err(format!(
                "{keyword} applies only to method '{suits}'"
            )));
        }
    }
    let count = |blocks: i64| usize::try_from(blocks).unwrap_or(0);
    let mut options = options.method(method).form(form).gamma(gamma.map_or(2, count));
    if method == Method::Triangular {
        let inversion = triinv::Options::new().method(inversion).beta(beta.map_or(2, count));
        options = options.inversion(inversion);
    }
    // The library knows the limits of γ and β. A trial applies them even if the caller's stack is empty.
    if gamma.or(beta).is_some() {
        options.inv(&array![[1.0]]).map_err(|error| PyValueError::new_err(error.to_string()))?;
    }
    Ok(options)
}

#[pymethods]
impl Settings {
    #[new]
    fn new(
        report: bool,
        accept: &str,
        structure: &str,
        threads: Option<i64>,
        method: MethodChoice,
    ) -> PyResult<Self> {
        let acceptances = [
            ("trusted", Acceptance::Trusted),
            ("ill-conditioned", Acceptance::IllConditioned),
            ("unchecked", Acceptance::Unchecked),
        ];
        let structures = [
            ("auto", Structure::Auto),
            ("general", Structure::General),
            ("diagonal", Structure::Diagonal),
            ("upper", Structure::Triangular(Upper)),
            ("lower", Structure::Triangular(Lower)),
            ("positive-definite-upper", Structure::PositiveDefinite(Upper)),
            ("positive-definite-lower", Structure::PositiveDefinite(Lower)),
            ("hermitian-upper", Structure::Hermitian(Upper)),
            ("hermitian-lower", Structure::Hermitian(Lower)),
        ];
        let options = with_method(Options::new(), method)?
            .acceptance(named("accept", accept, &acceptances)?)
            .structure(named("structure", structure, &structures)?);
        let detail = if report { Detail::Report } else { Detail::Check };
        Ok(Self { options, detail, threads: thread_count(threads)? })
    }
}
