package config

import (
	"cmp"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
)

// AWS says where STS and the console are reached.
type AWS struct {
	Region                string            `yaml:"region"`
	Regions               map[string]string `yaml:"regions"`
	STSEndpoint           string            `yaml:"sts_endpoint"`
	SigninEndpoint        string            `yaml:"signin_endpoint"`
	OrganizationsEndpoint string            `yaml:"organizations_endpoint"`
	FIPS                  bool              `yaml:"fips"`
	LogoutFirst           bool              `yaml:"logout_first"`
	Callers               *Callers          `yaml:"callers" empty:"pin nothing"`
}

// RegionFor returns the region whose STS serves the partition.
func (a AWS) RegionFor(p iam.Partition) string {
	if region := a.Regions[p.ID]; region != "" {
		return region
	}
	if iam.PartitionOfRegion(a.Region) == p.ID {
		return a.Region
	}
	return p.DefaultRegion
}

// HomePartition is the partition of the server's own AWS identity.
func (a AWS) HomePartition() iam.Partition {
	id := cmp.Or(iam.PartitionOfRegion(a.Region), "aws")
	partition, _ := iam.FindPartition(id)
	return partition
}

func (l *loader) checkAWS() {
	l.checkRegion("aws.region", l.AWS.Region)
	for partition, region := range l.AWS.Regions {
		l.checkRegionOfPartition("aws.regions."+partition, region, partition)
	}
	l.checkSTSEndpoint()
	l.checkSigninEndpoint()
	l.checkCallers()
	if l.AWS.OrganizationsEndpoint != "" {
		l.checkSecureURL("aws.organizations_endpoint", l.AWS.OrganizationsEndpoint)
	}
}

func (l *loader) checkRegionOfPartition(key, region, partition string) {
	if _, ok := iam.FindPartition(partition); !ok {
		l.fail(key, "is none of the partitions %s", iam.PartitionNames)
		return
	}
	if iam.PartitionOfRegion(region) != partition {
		l.fail(key, "%q is not a region of that partition", region)
	}
}

func (l *loader) checkSTSEndpoint() {
	if l.AWS.STSEndpoint == "" {
		return
	}
	l.checkSecureURL("aws.sts_endpoint", l.AWS.STSEndpoint)
	if l.AWS.FIPS {
		l.fail("aws.fips", "cannot be combined with sts_endpoint; name the FIPS host there instead")
	}
}

func (l *loader) checkSigninEndpoint() {
	endpoint := l.AWS.SigninEndpoint
	if endpoint == "" {
		return
	}
	if _, ok := l.checkSecureURL("aws.signin_endpoint", endpoint); !ok {
		return
	}
	if !strings.HasSuffix(endpoint, "/federation") {
		l.fail("aws.signin_endpoint", "must end in /federation")
	}
}
