//! Over exact fields every method agrees with Gauss-Jordan elimination, and so with every other.

mod agreement;
mod four;
mod matrices;

use splitinv::Fp;

macro_rules! fields {
    ($($name:ident: $field:ty,)*) => {$(
        #[test]
        fn $name() {
            agreement::holds_over::<$field>();
        }
    )*};
}

fields! {
    modulo_2: Fp<2>,
    modulo_3: Fp<3>,
    modulo_7: Fp<7>,
    modulo_65521: Fp<65521>,
    modulo_a_31_bit_prime: Fp<{ (1 << 31) - 1 }>,
    modulo_a_63_bit_prime: Fp<{ (1 << 63) - 25 }>,
    a_users_own_field: four::Four,
}
