package gateway

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"mcgw.example/mcgw/certs"
)

// usages are what a gateway does with its certificate, and what fails without each.
var usages = []struct {
	x509.ExtKeyUsage
	loss string
}{
	{x509.ExtKeyUsageServerAuth, "the MC server and partners will refuse to connect"},
	{x509.ExtKeyUsageClientAuth, "partners will refuse this gateway's calls"},
}

// checkIdentity says why peers would refuse an identity. That does not stop a
// start: a gateway that partners refuse may still serve its own MC server, and
// one whose clock is wrong may be refused by nobody.
func checkIdentity(id *certs.Identity, now time.Time) error {
	for _, usage := range usages {
		if err := id.Check(usage.ExtKeyUsage, now); err != nil {
			return fmt.Errorf("identity.certificate: %w; %s", err, usage.loss)
		}
	}
	return nil
}

// worseIdentityError is the refusal of an identity that a reload brought.
type worseIdentityError struct {
	error
	identity *certs.Identity
}

// checkSuccessor refuses an identity that is unfit for something that the one
// in force can do. So a fault that is already in force holds up no reload.
func checkSuccessor(inForce, next *certs.Identity, now time.Time) error {
	for _, usage := range usages {
		if err := next.Check(usage.ExtKeyUsage, now); err != nil && inForce.Check(usage.ExtKeyUsage, now) == nil {
			return worseIdentityError{fmt.Errorf("identity.certificate: %w; the last good certificate stays in force, "+
				"and no other change takes effect until this one is mended or undone", err), next}
		}
	}
	return nil
}

// successorIsDue reports whether time alone has cured the last reload's refusal:
// its identity has become valid, or the one in force has expired.
func (g *Gateway) successorIsDue() bool {
	refused, ok := errors.AsType[worseIdentityError](process{g}.ReloadError())
	return ok && checkSuccessor(g.guard.Keys().Identity(), refused.identity, time.Now()) == nil
}

// watchIdentity logs each fault of the identity in force as it arises, until ctx ends.
func (g *Gateway) watchIdentity(ctx context.Context) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for logged := ""; ; {
		switch err := (process{g}).CertificateError(); {
		case err != nil && err.Error() != logged:
			logged = err.Error()
			g.logs.main.Error("the gateway's certificate is unfit; serving whoever still accepts it", "error", err)
		case err == nil && logged != "":
			logged = ""
			g.logs.main.Info("the gateway's certificate is fit again")
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
