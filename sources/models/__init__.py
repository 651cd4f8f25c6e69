from sources.models.packages import Extension, Hold, MetadataSchema, Package, PackageFile, PackageStatus, RetentionClass
from sources.models.sources import QueuedPurge, QueuedUpload, Source, SourceType, StorageStatus, UploadSession

__all__ = [
    "Extension",
    "Hold",
    "MetadataSchema",
    "Package",
    "PackageFile",
    "PackageStatus",
    "QueuedPurge",
    "QueuedUpload",
    "RetentionClass",
    "Source",
    "SourceType",
    "StorageStatus",
    "UploadSession",
]
