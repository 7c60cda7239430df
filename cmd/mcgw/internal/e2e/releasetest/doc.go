// Package releasetest federates the released gateway with this one, in both
// roles and as real processes. It builds the release from git history.
package releasetest
