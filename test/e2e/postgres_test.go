package e2e

import (
	"context"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// postgresProgram also looks where Debian puts the server, which is not on the PATH.
func postgresProgram(t *testing.T, name string) string {
	t.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); found != nil {
		return found[len(found)-1]
	}
	return program(t, name)
}

// startPostgres runs an empty PostgreSQL until the test ends, and returns its URL.
func startPostgres(t *testing.T) string {
	t.Helper()
	initdb, postgres := postgresProgram(t, "initdb"), postgresProgram(t, "postgres")
	dir, err := os.MkdirTemp("", "flint-postgres") // only its owner may enter a t.TempDir
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })

	attr := &syscall.SysProcAttr{}
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		nobody, err := user.Lookup("nobody")
		require.NoError(t, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		require.NoError(t, os.Chown(dir, uid, gid))
		attr.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	command := func(path string, args ...string) *exec.Cmd {
		cmd := exec.Command(path, append(args, "-D", dir)...)
		cmd.Dir, cmd.SysProcAttr = dir, attr
		return cmd
	}
	out, err := command(initdb, "--username=flint", "--auth=trust", "--no-sync", "--no-locale", "--encoding=UTF8").CombinedOutput()
	require.NoError(t, err, "%s", out)

	addr := freeAddr(t)
	host, port, _ := net.SplitHostPort(addr)
	start(t, addr, command(postgres, "-h", host, "-p", port, "-k", "", "-F"))
	url := "postgres://flint@" + addr + "/postgres?sslmode=disable"
	require.Eventually(t, func() bool { // it listens before it is ready
		conn, err := pgx.Connect(context.Background(), url)
		return err == nil && conn.Close(context.Background()) == nil
	}, time.Minute, 50*time.Millisecond)
	return url
}
