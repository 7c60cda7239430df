// Package owner writes files so that they stay their owner's. A command that is
// run as root would otherwise leave files that the gateway's user cannot read.
package owner

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/google/renameio/v2"
)

// WriteFile replaces a file in one step, so that a reload never reads half of it. The
// file keeps its mode and its owner. A new one gets mode, and its folder's owner.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	file, err := renameio.NewPendingFile(path,
		renameio.WithTempDir(filepath.Dir(path)), renameio.WithPermissions(mode), renameio.WithExistingPermissions())
	if err != nil {
		return err
	}
	defer file.Cleanup() //nolint:errcheck // It does nothing once the file is in place.
	if _, err := file.Write(data); err != nil {
		return err
	}
	if uid, gid, ok := Of(path); ok {
		if err := file.Chown(uid, gid); err != nil {
			return err
		}
	}
	return file.CloseAtomicallyReplace()
}

// MkdirAll is [os.MkdirAll], but each new folder gets the owner of the one above it.
func MkdirAll(path string, mode fs.FileMode) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	uid, gid, ok := Of(path)
	if err := errors.Join(MkdirAll(filepath.Dir(path), mode), os.MkdirAll(path, mode)); err != nil || !ok {
		return err
	}
	return os.Lchown(path, uid, gid)
}

// Of returns the owner of a path, or else of the nearest folder above it that exists.
// It reports false unless this process is root, as nobody else can give a file away.
func Of(path string) (uid, gid int, ok bool) {
	if os.Geteuid() != 0 {
		return 0, 0, false
	}
	info, err := os.Stat(path)
	for ; err != nil && filepath.Dir(path) != path; info, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	if err != nil {
		return 0, 0, false
	}
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid), true
}
