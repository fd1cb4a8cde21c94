package broker_test

import (
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
