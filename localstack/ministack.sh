#!/bin/sh
# Usage: ministack.sh PROGRAM PORT DIRECTORY
# Runs ministack on a loopback port, with its files in the directory. The functions inherit its
# environment, so that holds nothing of the user's.
exec env -i PATH="$PATH" HOME="$3" TMPDIR="$3" \
  BIND_HOST=127.0.0.1 GATEWAY_PORT="$2" IOT_MTLS_ENABLED=0 SFTP_ENABLED=0 LOG_LEVEL=WARNING \
  AWS_EC2_METADATA_DISABLED=true "$1"
