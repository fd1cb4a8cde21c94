package config

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

const (
	minKeyBits = 2048

	adviceNewKey = "make one with `openssl req -x509 -newkey rsa:3072 -nodes -days 3650 -subj /CN=rolefob " +
		"-keyout key.pem -out cert.pem`, and join the two files"
	adviceConvert = "convert a .pfx or .p12 file with `openssl pkcs12 -nodes -in FILE`, " +
		"and a binary key with `openssl pkey -inform der -in FILE`"
)

// KeyPair is an RSA private key, and its certificate.
type KeyPair struct {
	Key         *rsa.PrivateKey
	Certificate *x509.Certificate
}

// ReadKeyPair reads a PEM file that has one private key and its certificate, in
// either order. Other certificates, such as a chain, are ignored.
func ReadKeyPair(path string) (KeyPair, error) {
	data, err := textfile.ReadRaw(path, maxSecretFileSize)
	if err != nil {
		return KeyPair{}, err
	}
	pair, err := parseKeyPair(data)
	if err != nil {
		return KeyPair{}, fmt.Errorf("%s %w", path, err)
	}
	return pair, nil
}

func parseKeyPair(data []byte) (KeyPair, error) {
	var keys, certificates []*pem.Block
	for _, block := range pemBlocks(data) {
		switch {
		case strings.HasSuffix(block.Type, "PRIVATE KEY"):
			keys = append(keys, block)
		case block.Type == "CERTIFICATE":
			certificates = append(certificates, block)
		}
	}
	if len(keys) == 0 {
		return KeyPair{}, errors.New("has no private key in PEM form; " +
			"put the key in the same file as its certificate, or " + adviceConvert)
	}
	if len(keys) > 1 {
		return KeyPair{}, errors.New("has several private keys; give each a file of its own")
	}

	key, err := parseRSAKey(keys[0])
	if err != nil {
		return KeyPair{}, err
	}
	certificate, err := certificateOf(key, certificates)
	if err != nil {
		return KeyPair{}, err
	}
	return KeyPair{Key: key, Certificate: certificate}, nil
}

// pemBlocks returns none for a file that is not text.
func pemBlocks(data []byte) []*pem.Block {
	text, err := textfile.Unicode(data)
	if err != nil {
		return nil
	}
	// Joining two files may leave a byte-order mark, or no line break, before the second.
	separated := strings.ReplaceAll(string(text), "-----BEGIN ", "\n-----BEGIN ")
	separated = strings.ReplaceAll(separated, "\ufeff", "")
	rest := textfile.Unindented([]byte(separated))

	var blocks []*pem.Block
	for {
		var block *pem.Block
		block, rest = pem.Decode(rest)
		if block == nil {
			return blocks
		}
		blocks = append(blocks, block)
	}
}

// parseRSAKey reads PKCS #1 or PKCS #8, whatever the block's label says.
func parseRSAKey(block *pem.Block) (*rsa.PrivateKey, error) {
	if block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "" {
		return nil, errors.New("has a key that is protected by a passphrase; " +
			"remove that with `openssl pkey -in FILE`, and let only rolefobd read the result")
	}
	notRSA := errors.New("has a key that is not RSA; " + adviceNewKey)
	if block.Type == "EC PRIVATE KEY" || block.Type == "DSA PRIVATE KEY" {
		return nil, notRSA
	}

	key, err := x509.ParsePKCS1PrivateKey(block.Bytes)
	if err != nil {
		parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
		if err != nil {
			return nil, errors.New("has a key that is damaged, or is not RSA in PKCS #1 or PKCS #8 form; " +
				"copy it again, or " + adviceNewKey)
		}
		var isRSA bool
		key, isRSA = parsed.(*rsa.PrivateKey)
		if !isRSA {
			return nil, notRSA
		}
	}
	if bits := key.N.BitLen(); bits < minKeyBits {
		return nil, fmt.Errorf("has a weak %d-bit key, and needs %d bits or more; %s", bits, minKeyBits, adviceNewKey)
	}
	return key, nil
}

func certificateOf(key *rsa.PrivateKey, blocks []*pem.Block) (*x509.Certificate, error) {
	failure := errors.New("has no certificate; add the one that the identity provider has for this key, " +
		"or make one with `openssl req -x509 -new -key FILE -days 3650 -subj /CN=rolefob`")
	for _, block := range blocks {
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			failure = fmt.Errorf("has a certificate that cannot be read (%w); copy it again", err)
			continue
		}
		if key.PublicKey.Equal(certificate.PublicKey) {
			return certificate, nil
		}
		failure = errors.New("has a certificate that is for another key; " +
			"replace it with the one that was made with this key")
	}
	return nil, failure
}

// DescribeCertificate names one for an administrator.
func DescribeCertificate(cert *x509.Certificate) string {
	return fmt.Sprintf("the certificate %q, serial %X", cert.Subject.CommonName, cert.SerialNumber)
}
