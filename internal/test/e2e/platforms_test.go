package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func packaged(parts ...string) string {
	return filepath.Join(append([]string{rig.Root(), "packaging"}, parts...)...)
}

// container is what a platform starts.
type container struct {
	args []string
	env  map[string]string
}

// startTwo runs two replicas as a platform would, each with a folder of its own, and signs in
// through both. Only the ports, the image's folder and AWS's address are this machine's.
func (c container) startTwo(s site, replacements ...string) {
	t := s.T
	clients := t.TempDir()
	rig.WriteFile(t, clients+"/rolefob_1.0.0_linux_amd64.tar.gz", "an archive")
	var replicas []replica
	for range 2 {
		address := rig.FreeAddress(t)
		here := []string{":8080", address, ":9090", rig.FreeAddress(t), "/usr/share/rolefob/client", clients}
		env := append(rig.ScratchEnv(t), "STATE_DIRECTORY=/nowhere")
		for name, value := range c.env {
			env = append(env, name+"="+strings.NewReplacer(append(here, replacements...)...).Replace(value))
		}
		rig.Start(t, "http://"+address+"/readyz", env, program(t, "rolefobd"), c.args...)
		rig.Output(t, env, program(t, "rolefobd"), "health", "--config", "env:ROLEFOB_CONFIG")
		replicas = append(replicas, replica{url: "http://" + address})
	}
	s.startHAProxy(replicas[0], replicas[1])
	s.signIn("alice").Credentials(api.Intent{Role: demo.Prod + "/ReadOnly"})
	s.browser("").Get("/terminal?system=linux_amd64").Want(http.StatusOK, "sha256sum")
}

// kubernetesObject is as much of each kind as the test reads.
type kubernetesObject struct {
	Kind string
	Data map[string]string
	Spec struct {
		Template struct {
			Spec struct {
				Containers []struct {
					Args []string
					Env  []struct {
						Name, Value string
						ValueFrom   struct{ SecretKeyRef struct{ Key string } }
					}
					ReadinessProbe  struct{ HTTPGet struct{ Path string } }
					SecurityContext struct{ ReadOnlyRootFilesystem bool }
				}
			}
		}
	}
}

func TestTheHelmChart(t *testing.T) {
	t.Parallel()
	helm, decode := rig.Program(t, "helm"), rig.Program(t, "kubedecode")
	s := newSite(t)
	dir := filepath.Dir(s.ConfigFile)
	rig.Contains(t, exits(t, 1, rig.ScratchEnv(t), helm, "template", "r", packaged("helm")), "is required")
	rig.Contains(t, exits(t, 1, rig.ScratchEnv(t), helm, "template", "r", packaged("helm"), "--set", "admins=x"), "admins")
	manifests := rig.Output(t, rig.ScratchEnv(t), helm, "template", "rolefob", packaged("helm"),
		"--set", "image=example/rolefob:1,url="+s.URL, "--set-file", "metadata="+dir+"/idp.xml",
		"--set-literal", "database="+rig.NewDatabase(t), "--set", "config.aws.sts_endpoint="+s.SandboxURL+"/sts",
		"--set", "ingress.className=nginx,ingress.tlsSecret=tls")
	file := rig.WriteFile(t, dir+"/manifests.yaml", manifests)

	objects := map[string]kubernetesObject{}
	for line := range strings.Lines(rig.Output(t, nil, "sh", "-c", `"$0" <"$1"`, decode, file)) {
		var object kubernetesObject
		rig.Must(t, json.Unmarshal([]byte(line), &object))
		objects[object.Kind] = object
	}
	kinds := "ConfigMap Deployment Ingress PodDisruptionBudget Service ServiceAccount"
	rig.Equal(t, slices.Sorted(maps.Keys(objects)), strings.Fields(kinds))
	spec := objects["Deployment"].Spec.Template.Spec.Containers[0]
	rig.Equal(t, spec.SecurityContext.ReadOnlyRootFilesystem, true)
	rig.Equal(t, spec.ReadinessProbe.HTTPGet.Path, "/readyz")

	secret := map[string]string{"ROLEFOB_KEYS": rig.Output(t, nil, program(t, "rolefobd"), "new-key")}
	c := container{args: spec.Args, env: map[string]string{}}
	for _, variable := range spec.Env {
		c.env[variable.Name] = variable.Value + secret[variable.ValueFrom.SecretKeyRef.Key]
	}
	mounted := rig.WriteFile(t, dir+"/mounted/idp.xml", objects["ConfigMap"].Data["idp.xml"])
	c.startTwo(s, "/etc/rolefob/metadata", filepath.Dir(mounted))
}

// ecsTemplate is as much of it as the test reads.
type ecsTemplate struct {
	Resources struct {
		Task struct {
			Properties struct {
				Containers []struct {
					Command     []string `yaml:"Command"`
					Environment []struct {
						Name string `yaml:"Name"`
						// Value is the text of a Sub, and then its own variables.
						Value []yaml.Node `yaml:"Value"`
					} `yaml:"Environment"`
					Secrets []struct {
						Name      string `yaml:"Name"`
						ValueFrom string `yaml:"ValueFrom"`
					} `yaml:"Secrets"`
				} `yaml:"ContainerDefinitions"`
			} `yaml:"Properties"`
		} `yaml:"Task"`
	} `yaml:"Resources"`
}

func TestTheTemplateForECS(t *testing.T) {
	t.Parallel()
	text := rig.ReadFile(t, packaged("ecs", "rolefob.yaml"))
	judge := rig.NewJudge(t)
	judge.WantValidTemplate("ECS", text)
	judge.Run()

	s, postgres := newSite(t), rig.NewPostgres(t)
	postgres.RequireTLS(s.certificate.file)
	parameters := map[string]string{
		"Url":          s.URL,
		"VpcCidr":      "127.0.0.0/8",
		"Database":     "postgres://rolefob@" + postgres.Address + "/postgres?sslmode=verify-full&sslrootcert=env:DATABASE_CA",
		"SamlSettings": `metadata: "env:IDP_METADATA"`,
		"MoreConfig":   "session_lifetime: 8h, shutdown_delay: 0s",
		"AWS::Region":  "eu-west-1",
		"StsHost":      "sts.invalid",
		"StsEndpoint":  "vpce-0123456789abcdef0",
	}
	secret := map[string]string{
		"keys":              rig.Output(t, nil, program(t, "rolefobd"), "new-key"),
		"metadata":          string(s.IdP.Metadata()),
		"database_password": "unused",
		"database_ca":       s.certificate.text,
	}

	var template ecsTemplate
	rig.Must(t, yaml.Unmarshal([]byte(text), &template))
	spec := template.Resources.Task.Properties.Containers[0]
	c := container{args: spec.Command, env: map[string]string{}}
	for _, variable := range spec.Environment {
		c.env[variable.Name] = os.Expand(variable.Value[0].Value, func(name string) string { return parameters[name] })
	}
	for _, variable := range spec.Secrets {
		c.env[variable.Name] = secret[strings.Split(variable.ValueFrom, ":")[1]]
	}
	c.startTwo(s, "https://sts.invalid", s.SandboxURL+"/sts")
}

func TestTheAlertsPassTheirTestsAndNameRealMetrics(t *testing.T) {
	t.Parallel()
	rules := rig.ReadFile(t, packaged("prometheus", "alerts.yaml"))
	defined := rig.ReadFile(t, filepath.Join(rig.Root(), "internal", "metrics", "metrics.go"))
	documented := rig.ReadFile(t, filepath.Join(rig.Root(), "docs", "operations.md"))
	metric := regexp.MustCompile(`rolefob_\w+`)
	for _, name := range metric.FindAllString(rules, -1) {
		rig.Contains(t, defined, `Name: "`+name+`"`)
		rig.Contains(t, documented, "`"+name+"`")
	}
	tests := packaged("prometheus", "alerts_test.yaml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(rules, -1) {
		rig.Contains(t, rig.ReadFile(t, tests), `"`+alert[1]+`"`)
	}
	rig.Output(t, rig.ScratchEnv(t), rig.Program(t, "promtool"), "test", "rules", tests)
}
