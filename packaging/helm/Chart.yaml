apiVersion: v2
name: rolefob
description: A bridge from corporate SSO to AWS
type: application
version: 0.1.0
