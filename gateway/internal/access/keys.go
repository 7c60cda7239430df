// Package access decides who is calling, and what that caller may do: trust in
// certificates and tokens, the authorisation table, rate limits and the audit log.
package access

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
)

// minToken is the shortest token that is accepted, in bytes.
const minToken = 16

// Kind is a kind of caller. Kinds combine as bits.
type Kind uint8

// The kinds of caller.
const (
	Partner Kind = 1 << iota
	Server
	Viewer
	Operator

	// Admin is both admin roles.
	Admin  = Viewer | Operator
	anyone = Partner | Server | Admin
)

func (k Kind) String() string {
	return map[Kind]string{Partner: "partner", Server: "MC server", Viewer: "viewer", Operator: "operator"}[k]
}

// Caller is who a call comes from. A partner's name is its system's ID.
type Caller struct {
	Kind Kind
	Name string
	// Blind says that the caller is denied the sight of positions.
	Blind bool
}

type callerKey struct{}

// CallerOf returns who the call of ctx comes from.
func CallerOf(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// Keys are what one config's files say about identity and trust. They never
// change: a reload makes new ones.
type Keys struct {
	identity *certs.Identity
	trusted  []trusted
	tokens   map[[sha256.Size]byte]bearer
	config   config.Config
}

type bearer struct {
	Caller
	expires time.Time
}

type trusted struct {
	Caller
	*certs.Trust
}

// LoadKeys reads a config's certificates and tokens, and reports every problem.
func LoadKeys(cfg config.Config) (*Keys, error) {
	k := &Keys{tokens: map[[sha256.Size]byte]bearer{}, config: cfg}
	var problems []error
	check := func(key string, err error) {
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", key, err))
		}
	}
	trust := func(key string, caller Caller, t config.Trust) {
		loaded, err := certs.LoadTrust(t.Name, t.Roots, t.Revocations)
		check(key, err)
		k.trusted = append(k.trusted, trusted{caller, loaded})
	}
	var err error
	k.identity, err = certs.LoadIdentity(cfg.Identity.Certificate, cfg.Identity.Key)
	check("identity", err)
	trust("local.trust", k.Server(), cfg.Local.Trust)
	for i, client := range cfg.Admin.Clients {
		trust(fmt.Sprintf("admin.clients[%d].trust", i), Caller{kindOf(client.Role), client.Trust.Name, client.HidePositions}, client.Trust)
	}
	for i, partner := range cfg.Partners {
		trust(fmt.Sprintf("partners[%d].trust", i), Caller{Kind: Partner, Name: string(partner.ID)}, partner.Trust)
	}
	for i, token := range cfg.Admin.Tokens {
		check(fmt.Sprintf("admin.tokens[%d].file", i), k.addToken(token))
	}
	return k, errors.Join(problems...)
}

func kindOf(role config.Role) Kind {
	if role == config.RoleOperator {
		return Operator
	}
	return Viewer
}

func (k *Keys) addToken(token config.Token) error {
	secret, err := token.Read()
	if err != nil {
		return err
	}
	hash := sha256.Sum256([]byte(secret))
	if other, taken := k.tokens[hash]; taken {
		return fmt.Errorf("it holds the same token as the file of %q", other.Name)
	}
	if len(secret) < minToken {
		return fmt.Errorf("the token has %d characters, and needs at least %d", len(secret), minToken)
	}
	k.tokens[hash] = bearer{Caller{kindOf(token.Role), token.Name, token.HidePositions}, token.Expiry()}
	return nil
}

// Identity returns what the gateway presents.
func (k *Keys) Identity() *certs.Identity { return k.identity }

// Server returns the system's own MC server as a caller.
func (k *Keys) Server() Caller { return Caller{Kind: Server, Name: k.config.Local.Trust.Name} }

// trustIn returns the trust in a caller, or nil.
func (k *Keys) trustIn(caller Caller) *certs.Trust {
	for _, t := range k.trusted {
		if t.Caller == caller {
			return t.Trust
		}
	}
	return nil
}

// credential is what a caller presented on one listener.
type credential struct {
	// admits is the kinds of caller that the listener is for.
	admits Kind
	chain  []*x509.Certificate
	token  string
	// serves says that the chain was presented to us as a server's.
	serves bool
}

// identify says whose a credential is, and until when. Each name is checked
// against its own roots alone.
func (k *Keys) identify(c credential, now time.Time) (_ Caller, until time.Time, _ error) {
	if c.token != "" && c.admits == Admin {
		return k.bearerOf(c.token, now)
	}
	if len(c.chain) == 0 {
		return Caller{}, until, refusal.New(refusal.Unauthenticated,
			"send `Authorization: Bearer TOKEN`, or a client certificate")
	}
	usage := x509.ExtKeyUsageClientAuth
	if c.serves {
		usage = x509.ExtKeyUsageServerAuth
	}
	for _, t := range k.trusted {
		if t.Kind&c.admits == 0 {
			continue
		}
		until, err := t.Verify(c.chain, usage, now)
		if err == nil {
			return t.Caller, until, nil
		} else if !errors.Is(err, certs.ErrWrongName) {
			return Caller{}, until, refusal.New(refusal.Unauthenticated, "the client certificate is refused: %v", err)
		}
	}
	return Caller{}, until, refusal.New(refusal.Unauthenticated,
		"the client certificate is for %.200q, and the config trusts no such name on this port", certs.Names(c.chain[0]))
}

func (k *Keys) bearerOf(token string, now time.Time) (_ Caller, until time.Time, _ error) {
	// Looking up a hash tells a clock nothing about the token.
	switch b, known := k.tokens[sha256.Sum256([]byte(token))]; {
	case !known:
		return Caller{}, until, refusal.New(refusal.Unauthenticated, "the token is not known here")
	case b.expires.IsZero():
		return b.Caller, now.AddDate(1, 0, 0), nil
	case now.Before(b.expires):
		return b.Caller, b.expires, nil
	default:
		return Caller{}, until, refusal.New(refusal.Unauthenticated, "the token of %s expired at %s", b.Name, b.expires.UTC().Format(time.RFC3339))
	}
}
