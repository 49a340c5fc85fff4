/// Declares builder methods for fields of type `Option<T>`. Each takes a value or an option.
#[doc(hidden)]
#[macro_export]
macro_rules! optional_setters {
    ($($(#[$doc:meta])* $name:ident: $kind:ty,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $name: impl Into<Option<$kind>>) -> Self {
            self.$name = $name.into();
            self
        }
    )*};
}
