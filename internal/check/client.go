package check

import (
	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/release"
)

func (c *checker) checkClientDir() {
	folder, err := release.Read(c.ClientDir)
	if err != nil {
		c.fail("client_dir", "%v", err)
	} else if len(folder.Archives) > 0 {
		c.pass("client_dir", "offers version %s for %s",
			folder.Archives[0].Version, api.Count(len(folder.Archives), "system"))
	}
}
