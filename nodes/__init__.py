"""Nipype interfaces: files in, one library call, files out."""
