package cli

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"mcgw.example/mcgw/api/owner"
)

// keepOwner returns a function that gives what root has since made in a folder to the folder's owner.
func keepOwner(dir string) func() error {
	uid, gid, isRoot := owner.Of(dir)
	if !isRoot || uid == 0 {
		return func() error { return nil }
	}
	before := map[string]bool{}
	err := eachOfRoots(dir, func(_ *os.Root, name string) error {
		before[name] = true
		return nil
	})
	return func() error {
		return errors.Join(err, eachOfRoots(dir, func(root *os.Root, name string) error {
			if before[name] {
				return nil
			}
			return root.Lchown(name, uid, gid)
		}))
	}
}

// eachOfRoots visits what root owns in a folder, which need not exist.
func eachOfRoots(dir string, visit func(root *os.Root, name string) error) error {
	unlessGone := func(err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	root, err := os.OpenRoot(dir) // The owner's links must not lead root elsewhere.
	if err != nil {
		return unlessGone(err)
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return unlessGone(err)
		}
		info, err := root.Lstat(name)
		if err == nil && info.Sys().(*syscall.Stat_t).Uid == 0 {
			err = visit(root, name)
		}
		return unlessGone(err)
	})
}

// createAsOwner makes an empty file for its folder's owner, if it is missing and root would otherwise get it.
func createAsOwner(file string) error {
	if uid, _, isRoot := owner.Of(file); file == "" || !isRoot || uid == 0 {
		return nil
	}
	if _, err := os.Lstat(file); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return owner.WriteFile(file, nil, 0o600)
}
