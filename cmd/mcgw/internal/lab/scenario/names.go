package scenario

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// names are those that a file declares and uses. They are compared once it has
// all been read, since JSON writers put keys in any order.
type names struct {
	declared map[kind]map[string]int
	used     []use
}

type kind string

const (
	aSystem  kind = "system"
	aUser    kind = "user"
	aSession kind = "session"
)

type use struct {
	kind kind
	node *yaml.Node
}

var (
	// A system's ID becomes a part of a host name, and a folder.
	systemPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,62}$`)
	namePattern   = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN_.-]{0,62}$`)
)

func (d *decoder) declare(k kind, n *yaml.Node) string {
	name, ok := d.text(n)
	first, taken := d.names.declared[k][name]
	switch {
	case !ok:
	case k == aSystem && !systemPattern.MatchString(name):
		d.fail(n, "%.80q is not a system's ID; use small letters, digits and hyphens", name)
	case !namePattern.MatchString(name):
		d.fail(n, "%.80q is not a %s's name; use letters, digits, dots, hyphens and underscores", name, k)
	case taken:
		d.fail(n, "there is a %s named %s on line %d already", k, name, first)
	}
	d.names.declared[k][name] = n.Line
	return name
}

func (d *decoder) refer(k kind, n *yaml.Node) string {
	name, ok := d.text(n)
	if ok {
		d.names.used = append(d.names.used, use{k, n})
	}
	return name
}

func (d *decoder) checkNames() {
	for _, u := range d.names.used {
		declared := d.names.declared[u.kind]
		if _, ok := declared[u.node.Value]; !ok && len(d.problems) <= mostProblems {
			hint := suggest(u.node.Value, slices.Sorted(maps.Keys(declared)))
			d.fail(u.node, "unknown %s %.80q; %s", u.kind, u.node.Value, hint)
		}
	}
}

func (s *newSystem) read(d *decoder, n *yaml.Node)   { *s = newSystem(d.declare(aSystem, n)) }
func (u *newUser) read(d *decoder, n *yaml.Node)     { *u = newUser(d.declare(aUser, n)) }
func (s *newSession) read(d *decoder, n *yaml.Node)  { *s = newSession(d.declare(aSession, n)) }
func (s *systemID) read(d *decoder, n *yaml.Node)    { *s = systemID(d.refer(aSystem, n)) }
func (a *actor) read(d *decoder, n *yaml.Node)       { *a = actor(d.refer(aUser, n)) }
func (s *sessionName) read(d *decoder, n *yaml.Node) { *s = sessionName(d.refer(aSession, n)) }

func (u *user) read(d *decoder, n *yaml.Node) {
	if *u = user(n.Value); !strings.ContainsAny(n.Value, ":@") {
		d.refer(aUser, n)
	}
}
