package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestTheImagesLayoutErasesManyExpiredLoginsAtOnce(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can make a chroot and become the image's user")
	}
	t.Parallel()
	const user, volume, config = "65532:65532", "/var/lib/rolefob", "/etc/rolefob/rolefob.yaml"
	dockerfile := rig.ReadFile(t, filepath.Join(rig.Root(), "Dockerfile"))
	rig.Contains(t, dockerfile, "FROM scratch", "USER "+user, "VOLUME "+volume, `["/rolefobd"]`, config)

	r := rig.New(t, rig.OnlySAML)
	for range 40 {
		r.SignIn("alice")
	}
	r.Exec("UPDATE logins SET proof_expires = 1")
	r.Exec("UPDATE logins SET expires = 1 WHERE id IN (SELECT id FROM logins LIMIT 20)")
	rig.Equal(t, r.Count("logins WHERE proof IS NOT NULL"), 40)

	// The config names its files by their place beside it, so its folder leads to the volume.
	root := t.TempDir()
	state := filepath.Dir(r.ConfigFile)
	address := rig.FreeAddress(t)
	text := strings.ReplaceAll(rig.ReadFile(t, r.ConfigFile), state, volume)
	rig.WriteFile(t, filepath.Join(state, filepath.Base(config)), text+"listen: "+address+"\n")
	rig.Output(t, nil, "install", "-d", "-m", "755", root, root+"/etc", root+"/var", root+"/var/lib")
	rig.Output(t, nil, "install", program(t, "rolefobd"), root+"/rolefobd")
	rig.Output(t, nil, "cp", "-r", state, root+volume)
	rig.Output(t, nil, "chown", "-R", user, root+volume)
	rig.Must(t, os.Symlink(volume, root+filepath.Dir(config)))

	chroot, err := exec.LookPath("chroot")
	rig.Must(t, err)
	server := rig.Start(t, "http://"+address+"/healthz", []string{"AWS_EC2_METADATA_DISABLED=true"},
		chroot, "--userspec="+user, root, "/rolefobd", "serve", "--config", config)

	r.Config.Database = filepath.Join(root, volume, filepath.Base(r.Config.Database))
	rig.Await(t, "the sweep", func() bool {
		failed := strings.Contains(server.Output.String(), "sweeping expired rows")
		return failed || r.Count("logins WHERE proof IS NOT NULL") == 0
	})
	rig.Lacks(t, server.Output.String(), "sweeping expired rows")
	rig.Equal(t, r.Count("logins"), 20)
}

// TestTheImage is given a built one by .ci/image-test.
func TestTheImage(t *testing.T) {
	root := os.Getenv("ROLEFOB_IMAGE_ROOT")
	if root == "" {
		t.Skip(".ci/image-test builds the image, and runs this")
	}
	var image struct {
		Docker struct {
			Config struct {
				User                 string
				Env, Entrypoint, Cmd []string
				Healthcheck          struct{ Test []string }
			}
		}
	}
	rig.Must(t, json.Unmarshal([]byte(rig.ReadFile(t, os.Getenv("ROLEFOB_IMAGE_CONFIG"))), &image))
	config := image.Docker.Config
	env := slices.Concat(config.Env, []string{"AWS_EC2_METADATA_DISABLED=true"})

	for _, user := range []string{config.User, "1000710000:0"} {
		r := world(t)
		s := newReplica(r, "client_dir: /usr/share/rolefob/client")
		rig.Output(t, nil, "sh", "-ec", `rm -rf "$0/etc/rolefob" "$0"/var/lib/rolefob/*; chmod 755 "$0"
			cp -r "$1" "$0/etc/rolefob"; cp "$2" "$0/etc/rolefob/rolefob.yaml"; chmod -R a+rX "$0/etc/rolefob"`,
			root, filepath.Dir(s.config), s.config)
		inImage := []string{"--userspec=" + user, root}
		healthCheck := slices.Concat(inImage, config.Healthcheck.Test[1:])

		exits(t, 1, env, "chroot", healthCheck...)
		server := rig.Start(t, s.url+"/readyz", env, "chroot", slices.Concat(inImage, config.Entrypoint, config.Cmd)...)
		exits(t, 0, env, "chroot", healthCheck...)
		balance(r, s)
		r.SignIn("alice").Credentials(readOnly)
		r.Browser("").Get("/terminal?system=darwin_arm64").Want(http.StatusOK, "rolefob_0.0.0-ci_darwin_arm64.tar.gz")
		terminate(t, server)
	}
}
