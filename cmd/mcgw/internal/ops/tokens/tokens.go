// Package tokens adds bearer tokens to a config file, and revokes them. Each token is
// in a file of its own, in a folder beside the config.
package tokens

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/configedit"
	"mcgw.example/mcgw/gateway/config"
)

// DirName is the folder's name.
const DirName = "tokens"

// ErrUnknown says that a config has no token of a name.
var ErrUnknown = errors.New("there is no such token")

// FileOf returns the file of a holder's token, from the config's folder.
func FileOf(name string) string { return path.Join(DirName, name+".token") }

// Write makes a token in a new file, and returns it.
func Write(file string) (string, error) {
	if _, err := os.Lstat(file); err == nil {
		return "", fmt.Errorf("%s exists; move it away, or choose another name", file)
	}
	if err := owner.MkdirAll(filepath.Dir(file), 0o700); err != nil {
		return "", err
	}
	secret := rand.Text() + rand.Text()
	return secret, owner.WriteFile(file, []byte(secret+"\n"), 0o600)
}

var holderName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.@-]{0,63}$`)

// Add enters a token, whose file it chooses, and returns the secret.
func Add(configFile string, t config.Token) (string, error) {
	want, dir, err := load(configFile)
	if err != nil {
		return "", err
	}
	if !holderName.MatchString(t.Name) {
		return "", fmt.Errorf("%.80q cannot name a token's file; use a word such as night-shift", t.Name)
	}
	if indexOf(want, t.Name) >= 0 {
		return "", fmt.Errorf("%s has a token already; revoke it first, or choose another name", t.Name)
	}
	t.File = filepath.Join(dir, FileOf(t.Name))
	want.Admin.Tokens = append(want.Admin.Tokens, t)
	if err := want.Validate(); err != nil {
		return "", err
	}
	edited, err := configedit.Prepare(configFile, configedit.Tokens, appendEntry(t), want)
	if err != nil {
		return "", err
	}
	// The config goes last, so that a gateway that reloads finds what it names.
	secret, err := Write(t.File)
	if err != nil {
		return "", err
	}
	if err := edited.Save(); err != nil {
		return "", errors.Join(err, os.Remove(t.File))
	}
	return secret, nil
}

func appendEntry(t config.Token) configedit.Change {
	return func(list *yaml.Node) error {
		entry := &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
		list.Content = append(list.Content, entry)
		err := errors.Join(
			configedit.Set(entry, "name", t.Name), configedit.Set(entry, "role", t.Role), configedit.Set(entry, "file", FileOf(t.Name)))
		if t.Expires != "" {
			err = errors.Join(err, configedit.Set(entry, "expires", t.Expires))
		}
		if t.HidePositions {
			err = errors.Join(err, configedit.Set(entry, "hide_positions", true))
		}
		return err
	}
}

// Revoke takes a token out of the config, and deletes its file if that is where [Add] puts
// it. It returns the secret, or "" if that could not be read.
func Revoke(configFile, name string) (string, error) {
	want, dir, err := load(configFile)
	if err != nil {
		return "", err
	}
	i := indexOf(want, name)
	if i < 0 {
		return "", fmt.Errorf("%.80q: %w; `mcgw tokens list` shows them", name, ErrUnknown)
	}
	t := want.Admin.Tokens[i]
	want.Admin.Tokens = slices.Delete(want.Admin.Tokens, i, i+1)
	edited, err := configedit.Prepare(configFile, configedit.Tokens, configedit.Delete(i), want)
	if err != nil {
		return "", err
	}
	secret, unreadable := t.Read()
	if err := edited.Save(); err != nil || unreadable != nil || t.File != filepath.Join(dir, FileOf(name)) {
		return secret, err
	}
	return secret, os.Remove(t.File)
}

func load(configFile string) (cfg config.Config, dir string, err error) {
	if cfg, err = config.Load(configFile, nil); err == nil {
		dir, err = filepath.Abs(filepath.Dir(configFile))
	}
	return cfg, dir, err
}

func indexOf(cfg config.Config, name string) int {
	return slices.IndexFunc(cfg.Admin.Tokens, func(t config.Token) bool { return t.Name == name })
}
