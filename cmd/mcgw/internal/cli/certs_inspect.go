package cli

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/certs"
)

type certificateInfo struct {
	File      string    `json:"file"`
	Subject   string    `json:"subject"`
	Issuer    string    `json:"issuer"`
	Names     []string  `json:"names"`
	Authority bool      `json:"authority"`
	Key       string    `json:"key"`
	Serial    string    `json:"serial"`
	SHA256    string    `json:"sha256"`
	NotBefore time.Time `json:"not_before"`
	NotAfter  time.Time `json:"not_after"`
}

func certsInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "inspect [FILE...]",
		Short:   "Show the certificates in files, by default all that the config names",
		Example: "  mcgw certs inspect\n  mcgw certs inspect certs/server.crt --output json",
	}
	format := outputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		if len(files) == 0 {
			cfg, err := readConfig(cmd)
			if err != nil {
				return err
			}
			files = []string{cfg.Identity.Certificate}
			for _, trust := range configuredTrusts(cfg) {
				if !slices.Contains(files, trust.Roots) {
					files = append(files, trust.Roots)
				}
			}
		}
		var infos []certificateInfo
		for _, file := range files {
			chain, err := certs.ReadCertificates(file)
			if err != nil {
				return err
			}
			for _, c := range chain {
				infos = append(infos, describeCertificate(file, c))
			}
		}
		if *format == outputJSON {
			return writeJSON(cmd.OutOrStdout(), map[string][]certificateInfo{"certificates": infos})
		}
		return printCertificates(cmd.OutOrStdout(), infos, time.Now())
	}
	return cmd
}

func describeCertificate(file string, c *x509.Certificate) certificateInfo {
	return certificateInfo{
		File: file, Subject: c.Subject.String(), Issuer: c.Issuer.String(),
		Names: append([]string{}, certs.Names(c)...), Authority: c.IsCA, Key: c.PublicKeyAlgorithm.String(),
		Serial: fmt.Sprintf("%X", c.SerialNumber), SHA256: fmt.Sprintf("%x", sha256.Sum256(c.Raw)),
		NotBefore: c.NotBefore, NotAfter: c.NotAfter,
	}
}

// printCertificates quotes what certificates say, since partners write some of them.
func printCertificates(w io.Writer, infos []certificateInfo, now time.Time) error {
	var blocks []string
	for _, c := range infos {
		left := fmt.Sprintf("%.0f days left", c.NotAfter.Sub(now).Hours()/24)
		if now.After(c.NotAfter) {
			left = "EXPIRED"
		} else if now.Before(c.NotBefore) {
			left = "NOT YET VALID"
		}
		use := fmt.Sprintf("names    %q", c.Names)
		if c.Authority {
			use = "is an    authority"
		}
		blocks = append(blocks, fmt.Sprintf(
			"%s\n  subject  %q\n  %s\n  issuer   %q\n  valid    %s to %s (%s)\n"+
				"  key      %s\n  serial   %s\n  sha256   %s\n",
			c.File, c.Subject, use, c.Issuer, c.NotBefore.Format(time.DateOnly), c.NotAfter.Format(time.DateOnly), left,
			c.Key, c.Serial, c.SHA256))
	}
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}
