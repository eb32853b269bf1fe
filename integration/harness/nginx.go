//go:build integration || bench

package harness

import (
	"fmt"
	"net"
	"os/user"
	"testing"
)

const nginxConfig = `
daemon off;
user %[1]s;
worker_processes %[2]s;
pid %[3]s/pid;
events {}
http {
	types { video/mp4 mp4; video/mp2t ts; application/vnd.apple.mpegurl m3u8; application/dash+xml mpd; }
	access_log off;
	client_body_temp_path %[3]s/body;
	proxy_temp_path %[3]s/proxy;
	fastcgi_temp_path %[3]s/fastcgi;
	uwsgi_temp_path %[3]s/uwsgi;
	scgi_temp_path %[3]s/scgi;
	%[4]s
}
`

// StartNginx runs nginx with some text in its http block, and waits until it listens on addr. Workers
// is a number or "auto".
func StartNginx(t testing.TB, name, addr, workers, http string) *Process {
	t.Helper()
	self, err := user.Current() // as root, nginx would hand its work to a user who cannot read a test's files
	Check(t, err)
	config := WriteFile(t, "nginx.conf", fmt.Sprintf(nginxConfig, self.Username, workers, t.TempDir(), http))
	nginx := Start(t, name, Need(t, "nginx"), "-e", "stderr", "-c", config)
	nginx.Await("nginx to listen", func() error {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	return nginx
}
