// Command kubedecode reads manifests on standard input, and fails unless each is exactly one of
// Kubernetes' own types. It prints them as JSON, one a line.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
)

func main() {
	scheme := runtime.NewScheme()
	check(errors.Join(
		apps.AddToScheme(scheme), core.AddToScheme(scheme), networking.AddToScheme(scheme), policy.AddToScheme(scheme)))
	strict := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	manifests := yaml.NewYAMLReader(bufio.NewReader(os.Stdin))
	for {
		manifest, err := manifests.Read()
		if errors.Is(err, io.EOF) {
			return
		}
		check(err)
		object, _, err := strict.Decode(manifest, nil, nil)
		check(err)
		check(json.NewEncoder(os.Stdout).Encode(object))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
