//! bytemuck's traits for the library's own types, each with the proof that it holds.
//!
//! bytemuck can derive them, but through syn. The Python module needs more of syn's features, so cargo
//! would compile the whole library again for it.

/// Lets a struct of these fields be made from zeroed memory.
macro_rules! zeroable {
    ($name:ident { $($field:ident),+ }) => {
        const _: fn() -> $name = || $name { $($field: bytemuck::Zeroable::zeroed()),+ };

        #[allow(unsafe_code)]
        // SAFETY: the constant above compiles only if these are all the fields, and each may be zero.
        unsafe impl bytemuck::Zeroable for $name {}
    };
}
pub(crate) use zeroable;

/// Lets a struct of these doubles be a view of a buffer.
macro_rules! doubles {
    ($name:ident { $($field:ident),+ }) => {
        $crate::runtime::plain_data::zeroable!($name { $($field),+ });
        const _: () = {
            let $name { $($field),+ } = $name { $($field: 0f64),+ };
            assert!(size_of::<$name>() == size_of_val(&[$($field),+]));
        };

        #[allow(unsafe_code)]
        // SAFETY: the constant above compiles only if it holds doubles alone, and no padding.
        unsafe impl bytemuck::Pod for $name {}
    };
}
pub(crate) use doubles;

/// Defines a struct of two like values that can be a view of a buffer.
macro_rules! plain_pair {
    ($visibility:vis $name:ident) => {
        #[repr(transparent)]
        $visibility struct $name<T>([T; 2]);

        // A derived clone goes value by value, which makes `fill` on nested pairs many times slower.
        impl<T: Copy> Clone for $name<T> {
            #[inline(always)]
            fn clone(&self) -> Self {
                *self
            }
        }
        impl<T: Copy> Copy for $name<T> {}

        #[allow(unsafe_code)]
        // SAFETY: it is transparent over an array of a type that is `Zeroable`.
        unsafe impl<T: bytemuck::Zeroable> bytemuck::Zeroable for $name<T> {}
        #[allow(unsafe_code)]
        // SAFETY: it is transparent over an array of a type that is `Pod`.
        unsafe impl<T: bytemuck::Pod> bytemuck::Pod for $name<T> {}
    };
}
pub(crate) use plain_pair;
