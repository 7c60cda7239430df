//go:build !linux

package etcdtest

import "syscall"

// dieWithParent has no way to ask for that here, so only Close ends the members.
func dieWithParent() *syscall.SysProcAttr { return nil }
