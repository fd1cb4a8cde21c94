package trust

import (
	"crypto/sha1" //nolint:gosec // AWS defines SAML:namequalifier with SHA-1; it protects nothing
	"encoding/base64"
	"path"
)

const (
	eduPerson = "urn:oid:1.3.6.1.4.1.5923.1.1.1."
	eduOrg    = "urn:oid:1.3.6.1.4.1.5923.1.2.1."
	claims    = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
)

// attributeKeys holds the condition key that STS makes of an attribute. It leaves out the X.500
// names, whose OIDs in AWS's guide are in doubt, and eduPersonTargetedID, whose value is XML.
var attributeKeys = map[string]string{
	eduPerson + "1":         "saml:edupersonaffiliation",
	eduPerson + "2":         "saml:edupersonnickname",
	eduPerson + "3":         "saml:edupersonorgdn",
	eduPerson + "4":         "saml:edupersonorgunitdn",
	eduPerson + "5":         "saml:edupersonprimaryaffiliation",
	eduPerson + "6":         "saml:edupersonprincipalname",
	eduPerson + "7":         "saml:edupersonentitlement",
	eduPerson + "8":         "saml:edupersonprimaryorgunitdn",
	eduPerson + "9":         "saml:edupersonscopedaffiliation",
	eduPerson + "11":        "saml:edupersonassurance",
	eduOrg + "2":            "saml:eduorghomepageuri",
	eduOrg + "3":            "saml:eduorgidentityauthnpolicyuri",
	eduOrg + "4":            "saml:eduorglegalname",
	eduOrg + "5":            "saml:eduorgsuperioruri",
	eduOrg + "6":            "saml:eduorgwhitepagesuri",
	"urn:oid:2.5.4.3":       "saml:cn",
	claims + "name":         "saml:name",
	claims + "givenname":    "saml:givenname",
	claims + "surname":      "saml:surname",
	claims + "emailaddress": "saml:mail",

	"http://schemas.xmlsoap.org/claims/CommonName": "saml:commonname",
}

// knownKeys returns the condition keys that are the same for all who come through the provider.
func (j Judge) knownKeys(provider string) map[string]string {
	doc := accountInARN.FindString(provider) + "/" + path.Base(provider)
	known := map[string]string{audienceKey: j.Config.ACSURL(), "saml:doc": doc}
	if j.Sample.Issuer != "" {
		qualifier := sha1.Sum([]byte(j.Sample.Issuer + doc)) //nolint:gosec // see the import
		known["saml:iss"] = j.Sample.Issuer
		known["saml:namequalifier"] = base64.StdEncoding.EncodeToString(qualifier[:])
	}
	if j.Sample.SubjectType != "" {
		known["saml:sub_type"] = j.Sample.SubjectType
	}
	return known
}

// personalKeys returns the condition keys that differ from one person to the next. It has no
// transient subject, which will be another at the next sign-in.
func (s Sample) personalKeys() map[string][]string {
	keys := map[string][]string{}
	if s.Subject != "" && s.SubjectType != "transient" {
		keys["saml:sub"] = []string{s.Subject}
	}
	for attribute, key := range attributeKeys {
		keys[key] = s.Attributes[attribute]
	}
	return keys
}
