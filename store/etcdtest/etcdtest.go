// Package etcdtest runs a real etcd cluster on loopback, for tests and demonstrations.
package etcdtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

// Binary returns the path of an etcd server: $ETCD_BINARY if that is set, or else the one pinned in
// tools/etcd.mod of the module around the working directory. The first call builds it, in about a minute.
func Binary(ctx context.Context) (string, error) {
	if path := os.Getenv("ETCD_BINARY"); path != "" {
		found, err := exec.LookPath(path)
		if err != nil {
			return "", fmt.Errorf("ETCD_BINARY does not name a program: %w", err)
		}
		return found, nil
	}
	gomod, err := goCommand(ctx, "", "env", "GOMOD")
	if err != nil {
		return "", err
	}
	return goCommand(ctx, filepath.Dir(gomod), "tool", "-n", "-modfile=tools/etcd.mod", "go.etcd.io/etcd/server/v3")
}

func goCommand(ctx context.Context, dir string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("cannot build etcd (%w: %s); run this in mcgw's source tree, or set ETCD_BINARY",
			err, bytes.TrimSpace(stderr.Bytes()))
	}
	return strings.TrimSpace(string(out)), nil
}

// Cluster is a running etcd cluster. Its election timeout is 500 ms, which allows leases of one second.
// On Linux its members die with this process, even if that is killed.
type Cluster struct {
	mu      sync.Mutex
	members []*member
}

// TLSFiles names the PEM files with which members serve their clients.
type TLSFiles struct {
	// Cert and Key are the members' identity, which must be valid for 127.0.0.1.
	Cert, Key string
	// ClientCA is the root that a client's certificate must chain to.
	ClientCA string
}

// Start runs a new cluster on free loopback ports, with its data and logs under dir, and waits until
// every member serves. ctx bounds only the start.
func Start(ctx context.Context, dir string, members int) (*Cluster, error) {
	return start(ctx, dir, members, "http")
}

// StartTLS is Start for a cluster that requires mutual TLS of its clients.
func StartTLS(ctx context.Context, dir string, members int, files TLSFiles) (*Cluster, error) {
	return start(ctx, dir, members, "https", "--client-cert-auth",
		"--cert-file="+files.Cert, "--key-file="+files.Key, "--trusted-ca-file="+files.ClientCA)
}

func start(ctx context.Context, dir string, members int, scheme string, flags ...string) (c *Cluster, err error) {
	if members < 1 {
		return nil, fmt.Errorf("an etcd cluster needs at least one member, not %d", members)
	}
	binary, err := Binary(ctx)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// Something else may take a port between our finding it free and etcd's listening on it.
	for range 3 {
		if c, err = plan(binary, dir, members, scheme, flags); err != nil {
			return nil, err
		}
		if err = c.run(ctx); err == nil {
			return c, nil
		}
		c.Close()
		if !errors.Is(err, errExited) {
			break
		}
	}
	return nil, err
}

func plan(binary, dir string, members int, scheme string, flags []string) (*Cluster, error) {
	dir, err := os.MkdirTemp(dir, "etcd-") // old data would name the ports of an earlier cluster
	if err != nil {
		return nil, err
	}
	addresses, err := freeAddresses(3 * members)
	if err != nil {
		return nil, err
	}
	c := &Cluster{}
	var peers []string
	for i := range members {
		name := fmt.Sprint("member", i)
		client, peer, health := scheme+"://"+addresses[3*i], "http://"+addresses[3*i+1], "http://"+addresses[3*i+2]
		peers = append(peers, name+"="+peer)
		c.members = append(c.members, &member{
			binary: binary, endpoint: client, health: health + "/health", log: filepath.Join(dir, name+".log"),
			args: append([]string{
				"--name=" + name, "--data-dir=" + filepath.Join(dir, name),
				"--listen-client-urls=" + client, "--advertise-client-urls=" + client,
				"--listen-peer-urls=" + peer, "--initial-advertise-peer-urls=" + peer,
				"--listen-metrics-urls=" + health, "--initial-cluster-token=" + filepath.Base(dir),
				"--heartbeat-interval=50", "--election-timeout=500", "--log-level=warn",
			}, flags...),
		})
	}
	for _, m := range c.members {
		m.args = append(m.args, "--initial-cluster="+strings.Join(peers, ","))
	}
	return c, nil
}

func freeAddresses(n int) ([]string, error) {
	var addresses []string
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = l.Close() }() // held until the end, so that all differ
		addresses = append(addresses, l.Addr().String())
	}
	return addresses, nil
}

func (c *Cluster) run(ctx context.Context) error {
	for _, m := range c.members {
		if err := m.start(); err != nil {
			return err
		}
	}
	return awaitHealth(ctx, c.members...)
}

// Endpoints returns each member's client URL. They stay the same through restarts.
func (c *Cluster) Endpoints() []string {
	endpoints := make([]string, len(c.members))
	for i, m := range c.members {
		endpoints[i] = m.endpoint
	}
	return endpoints
}

// Kill ends member i, counted from 0, without warning, and returns once it is gone.
func (c *Cluster) Kill(i int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.members[i].kill()
}

// Restart starts member i again on its old data, after killing it if it runs. If that makes a majority,
// it waits until the running members serve.
func (c *Cluster) Restart(i int) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.members[i].kill()
	if err := c.members[i].start(); err != nil {
		return err
	}
	var running []*member
	for _, m := range c.members {
		if m.process != nil {
			running = append(running, m)
		}
	}
	if len(running) <= len(c.members)/2 {
		return nil
	}
	return awaitHealth(context.Background(), running...)
}

// Close kills every member. It leaves their files.
func (c *Cluster) Close() {
	for i := range c.members {
		c.Kill(i)
	}
}
