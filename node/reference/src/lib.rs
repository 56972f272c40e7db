//! A naive second engine, and the property tests that compare the two.
