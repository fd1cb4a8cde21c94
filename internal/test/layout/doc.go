// Package layout tests the shape of the source: which package may import which,
// and that only the broker's door mints a session. It also tests the manual's links
// and config examples.
package layout
