package etcdtest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func listening(endpoint string) bool {
	conn, err := net.Dial("tcp", strings.TrimPrefix(endpoint, "http://"))
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

func TestMembersDieWithAParentThatIsKilled(t *testing.T) {
	if dir := os.Getenv("PARENT_DIR"); dir != "" {
		c, err := Start(t.Context(), dir, 1)
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		fmt.Println(c.Endpoints()[0])
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), "PARENT_DIR="+t.TempDir())
	_, inErr := parent.StdinPipe()
	out, outErr := parent.StdoutPipe()
	if err := parent.Start(); err != nil || inErr != nil || outErr != nil {
		t.Fatal(err, inErr, outErr)
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	endpoint := strings.TrimSpace(line)
	if !strings.HasPrefix(endpoint, "http://127.0.0.1:") || !listening(endpoint) {
		t.Fatalf("no member at %q", endpoint)
	}
	_ = parent.Process.Kill()
	_ = parent.Wait()
	for deadline := time.Now().Add(30 * time.Second); listening(endpoint); <-time.After(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the member has outlived its parent")
		}
	}
}

func TestAWrongBinaryIsNamed(t *testing.T) {
	t.Setenv("ETCD_BINARY", t.TempDir()+"/absent")
	if _, err := Start(t.Context(), t.TempDir(), 1); err == nil || !strings.Contains(err.Error(), "ETCD_BINARY") {
		t.Fatalf("got %v", err)
	}
}
