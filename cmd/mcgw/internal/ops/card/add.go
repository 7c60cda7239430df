package card

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/configedit"
	"mcgw.example/mcgw/gateway/config"
)

// Add enters a new partner in a config file, with the default agreement, and
// writes its roots beside that file. If it is refused, nothing has changed.
func Add(configFile string, c Card) error {
	e, err := newEdit(configFile, c)
	if err != nil {
		return err
	}
	if e.index >= 0 {
		return fmt.Errorf("%s is a partner already; to take its new roots and addresses, add --update", c.ID)
	}
	e.index = len(e.want.Partners)
	e.want.Partners = append(e.want.Partners, config.Partner{
		ID: c.ID, Domains: c.Domains, Trust: config.Trust{Name: c.Name}, Agreement: config.DefaultAgreement(),
	})
	return e.apply()
}

// Update takes an existing partner's roots, revocations and addresses from its
// card. Whom it speaks for is not the partner's to change, so Update returns
// what else on the card differs from the config, for the operator to decide.
func Update(configFile string, c Card) (notTaken []string, err error) {
	e, err := newEdit(configFile, c)
	if err != nil {
		return nil, err
	}
	if e.index < 0 {
		return nil, fmt.Errorf("%s is not a partner yet; leave out --update", c.ID)
	}
	p := e.want.Partners[e.index]
	keep := func(key, ours, theirs string) {
		notTaken = append(notTaken, fmt.Sprintf("partners[%d].%s stays %s; the card has %s", e.index, key, ours, theirs))
	}
	if !slices.Equal(slices.Sorted(slices.Values(p.Domains)), slices.Sorted(slices.Values(c.Domains))) {
		keep("domains", fmt.Sprint(p.Domains), fmt.Sprint(c.Domains))
	}
	if p.Trust.Name != c.Name {
		keep("trust.name", p.Trust.Name, c.Name)
	}
	if own := p.Trust.Revocations; own != "" && own != e.path(e.revocationsFile()) && len(c.Revocations) > 0 {
		e.card.Revocations = nil
		keep("trust.revocations", own, "a list too")
	}
	return notTaken, e.apply()
}

// Remove takes a partner's entry out of a config file. It deletes the files that
// [Add] wrote for it, unless the config names them elsewhere.
func Remove(configFile string, id mcid.System) error {
	e, err := newEdit(configFile, Card{ID: id})
	if err != nil {
		return err
	}
	if e.index < 0 {
		return fmt.Errorf("%s is not a partner", id)
	}
	e.want.Partners = slices.Delete(e.want.Partners, e.index, e.index+1)
	edited, err := configedit.Prepare(e.file, configedit.Partners, configedit.Delete(e.index), e.want)
	if err == nil {
		err = edited.Save()
	}
	for _, file := range []string{e.path(e.rootsFile()), e.path(e.revocationsFile())} {
		if err == nil && !slices.ContainsFunc(e.want.Files(), func(other string) bool { return sameFile(file, other) }) {
			if err = os.Remove(file); errors.Is(err, fs.ErrNotExist) {
				err = nil
			}
		}
	}
	return err
}

// edit is a change to one partner's entry.
type edit struct {
	card  Card
	file  string
	dir   string
	index int           // Of the partner's entry, or -1.
	want  config.Config // What the file must say afterwards.
}

func newEdit(configFile string, c Card) (*edit, error) {
	cfg, err := config.Load(configFile, nil)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(configFile))
	index := slices.IndexFunc(cfg.Partners, func(p config.Partner) bool { return p.ID == c.ID })
	return &edit{card: c, file: configFile, dir: dir, index: index, want: cfg}, err
}

// The partner gets files of its own. The ones in its entry may be shared with
// other peers, for whom its roots must not come to vouch.
func (e *edit) rootsFile() string       { return "partners/" + string(e.card.ID) + ".crt" }
func (e *edit) revocationsFile() string { return "partners/" + string(e.card.ID) + ".crl" }
func (e *edit) path(file string) string { return filepath.Join(e.dir, file) }

func (e *edit) apply() error {
	roots, err := e.card.Certificates()
	if err != nil {
		return err
	}
	partner := &e.want.Partners[e.index]
	partner.Addresses, partner.Trust.Roots = e.card.Addresses, e.path(e.rootsFile())
	files := map[string][]byte{partner.Trust.Roots: certs.EncodeCertificates(roots...)}
	if len(e.card.Revocations) > 0 {
		partner.Trust.Revocations = e.path(e.revocationsFile())
		files[partner.Trust.Revocations] = e.card.Revocations
	}
	if err := e.want.Validate(); err != nil {
		return fmt.Errorf("the card does not fit %s: %w", e.file, err)
	}
	if err := errors.Join(e.checkUnshared(files), checkTrust(partner.Trust, files)); err != nil {
		return err
	}
	edited, err := configedit.Prepare(e.file, configedit.Partners, e.writeEntry, e.want)
	if err != nil {
		return err
	}

	// The config goes last, so that a gateway that reloads finds what it names.
	if err := owner.MkdirAll(filepath.Dir(partner.Trust.Roots), 0o755); err != nil {
		return err
	}
	for file, data := range files {
		if err := owner.WriteFile(file, data, 0o644); err != nil {
			return err
		}
	}
	return edited.Save()
}

func (e *edit) checkUnshared(files map[string][]byte) error {
	others := []config.Trust{e.want.Local.Trust, {Name: "etcd", Roots: e.want.Storage.Etcd.Roots}}
	for _, client := range e.want.Admin.Clients {
		others = append(others, client.Trust)
	}
	for i, partner := range e.want.Partners {
		if i != e.index {
			others = append(others, partner.Trust)
		}
	}
	for file := range files {
		for _, other := range others {
			if sameFile(file, other.Roots) || sameFile(file, other.Revocations) {
				return fmt.Errorf("the card would replace %s, which the config also uses to trust %s; give that peer its own copy of the file",
					file, other.Name)
			}
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return a == b || errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// checkTrust tries out a trust as it will be once files are written.
func checkTrust(t config.Trust, files map[string][]byte) error {
	dir, err := os.MkdirTemp("", "mcgw-card")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, file := range []*string{&t.Roots, &t.Revocations} {
		if data, ok := files[*file]; ok {
			*file = filepath.Join(dir, filepath.Base(*file))
			if err := os.WriteFile(*file, data, 0o600); err != nil {
				return err
			}
		}
	}
	if _, err := certs.LoadTrust(t.Name, t.Roots, t.Revocations); err != nil {
		return fmt.Errorf("the card's roots and revocations cannot be used: %w", err)
	}
	return nil
}
