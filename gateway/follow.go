package gateway

import (
	"context"
	"crypto/sha256"
	"maps"
	"os"
	"reflect"
	"slices"
	"time"

	"mcgw.example/mcgw/gateway/config"
)

// watchInterval is how often [Gateway.Follow] looks at the files.
const watchInterval = 500 * time.Millisecond

// Follow reloads when the config file at path, or a file that it names, has
// changed, and whenever hangup receives, until ctx ends. The function read
// loads the config. A certificate that was refused for not being valid yet is
// taken up when it is.
func (g *Gateway) Follow(
	ctx context.Context, path string, read func() (config.Config, error), hangup <-chan os.Signal,
) {
	tried := g.stampsInForce(path, read)
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for seen := tried; ; {
		trigger := "file"
		select {
		case <-ctx.Done():
			return
		case <-hangup:
			trigger = "signal"
		case <-ticker.C:
			// Wait for two looks to agree, so that a key and its certificate come together.
			before := seen
			if seen = tried.again(); !maps.Equal(seen, before) || maps.Equal(seen, tried) && !g.successorIsDue() {
				continue
			}
		}
		tried = tried.again()
		cfg, err := read()
		if err == nil {
			own := tried[path]
			tried = stampsOf(cfg.Files())
			tried[path] = own
		}
		_ = g.reload(trigger, cfg, err) // It is logged, and shown in the status.
	}
}

// stampsInForce returns the stamps of what the gateway runs on. The config file
// may have changed while the journal was being opened; it then gets no stamp.
func (g *Gateway) stampsInForce(path string, read func() (config.Config, error)) stamps {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	all := stampsOf([]string{path})
	if cfg, err := read(); err != nil || !reflect.DeepEqual(cfg.Resolved(), g.inForce.config) {
		all[path] = [sha256.Size]byte{}
	}
	maps.Copy(all, g.inForce.stamps)
	return all
}

// stamps are the content hashes of files. Times and sizes would miss a swapped
// symbolic link or a copy that keeps them.
type stamps map[string][sha256.Size]byte

func stampsOf(files []string) stamps {
	sums := stamps{}
	for _, file := range files {
		content, _ := os.ReadFile(file) // A file that cannot be read counts as empty, and fails the reload.
		sums[file] = sha256.Sum256(content)
	}
	return sums
}

// again returns the stamps that the same files have now.
func (s stamps) again() stamps { return stampsOf(slices.Collect(maps.Keys(s))) }
